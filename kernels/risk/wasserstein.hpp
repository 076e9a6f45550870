// The Wasserstein-1 ball: the distributions that p can be moved to at a mean distance of at most
// `radius`. By duality (Mohajerin Esfahani and Kuhn, 2018), its worst case is
//
//   min over price >= 0 of  price * radius / beta + CVaR[h],
//   where  h_l = max_i (g_i - price |w_i - w_l|).
//
// This function of the price is convex and piecewise linear, and each transport of the tail is a
// line under it. The search keeps one falling and one rising line, and evaluates the function where
// they cross. That either proves the point to be the minimum or gives a better line, so the search
// is exact and finite.
#pragma once

#include "kernels/risk/total_variation.hpp"
#include "kernels/risk/wasserstein_distance.hpp"

namespace drmpc {

/// An upper bound on the distance between two support points.
DRMPC_INLINE double diameter_bound(const AmbiguitySet& set) {
  const int size = set.centre.size;
  const SupportGeometry& support = set.support;
  if (support.order != nullptr)
    return support.distances[support.order[0] * size + support.order[size - 1]];
  double furthest = 0;
  for (int l = 0; l < size; ++l) furthest = greater(furthest, support.distances[l]);
  return 2 * furthest;
}

template <Team T>
class WassersteinBall {
 public:
  DRMPC_KERNEL explicit WassersteinBall(const RiskQuery<T>& query)
      : set_(query.set), g_(query.g), scratch_(query.scratch), range_(query.range) {}

  DRMPC_KERNEL Real<T> risk(T team, Interest interest) const {
    return search(team, interest).upper;
  }

  /// The weights are meaningful in the lanes whose risk is above `floor`.
  DRMPC_KERNEL Real<T> weigh(T team, double floor, LaneArray<T> weights) const {
    const Bracket found = search(team, {floor, kInfinity});
    const Real<T> fraction = far_fraction(found);
    for (int i = 0; i < size(); ++i) weights.set(i, 0.0);
    for (int side = 0; side < 2; ++side) {
      const Real<T> price = side == 0 ? found.far.price : found.near.price;
      const Real<T> part = side == 0 ? fraction : 1.0 - fraction;
      if (!team.any((part > 0.0) && (found.upper > floor))) continue;
      add_weights(team, price, part, weights);
    }
    return found.upper;
  }

 private:
  /// The best transport at one price: the tail's mean value afterwards, and its mean travel.
  struct Move {
    Real<T> price;
    Real<T> value;
    Real<T> travel;

    DRMPC_KERNEL void take(Mask<T> lanes, const Move& other) {
      price = select(lanes, other.price, price);
      value = select(lanes, other.value, value);
      travel = select(lanes, other.travel, travel);
    }
  };

  /// `far` overspends the budget unless it is optimal; `near` keeps within it.
  struct Bracket {
    Move far;
    Move near;
    Real<T> upper;
    Real<T> price;  ///< The next to try.
    Real<T> noise;  ///< A gap this small between the bounds is rounding.
    Mask<T> open;
  };

  // The search takes a handful of passes. If it is cut short, `upper` is still an upper bound.
  static constexpr int kMaxPasses = 200;

  DRMPC_KERNEL int size() const { return set_.centre.size; }
  DRMPC_KERNEL double budget() const { return set_.radius / set_.beta; }
  DRMPC_KERNEL LaneArray<T> net_value() const { return scratch_; }
  DRMPC_KERNEL LaneArray<T> travel() const { return scratch_.from(size()); }
  DRMPC_KERNEL LaneArray<T> destination() const { return scratch_.from(2 * size()); }

  /// The fraction of `far` in the mixture of both moves that spends the budget exactly.
  DRMPC_KERNEL Real<T> far_fraction(const Bracket& b) const {
    return select(b.far.travel > budget(),
                  (budget() - b.near.travel) / (b.far.travel - b.near.travel), 1.0);
  }

  /// Sends each point's mass where it gains most, net of `price` (which may be infinite).
  DRMPC_KERNEL UpperTail<T> move_at(T team, Real<T> price) const {
    if (set_.support.order == nullptr) {
      compare_all_pairs(price);
    } else {
      sweep<true>(price);
      sweep<false>(price);
    }
    return upper_tail(team, set_.centre, net_value(), range_, set_.beta);
  }

  /// On a line, a point's best move either stops at once, or is that of its neighbour.
  template <bool Rightwards>
  DRMPC_KERNEL void sweep(Real<T> price) const {
    Real<T> best = -kInfinity;
    Real<T> distance = 0.0;
    Real<T> to = 0.0;
    for (int k = 0, behind = 0; k < size(); ++k) {
      const int l = set_.support.order[Rightwards ? k : size() - 1 - k];
      const double gap = set_.support.distances[l * size() + behind];
      const Real<T> own = Rightwards ? g_[l] : net_value()[l];
      const Real<T> net = mul_add(price, -gap, best);
      const Mask<T> better = net > own;
      best = greater(net, own);
      distance = select(better, distance + gap, Rightwards ? 0.0 : travel()[l]);
      to = select(better, to, Rightwards ? Real<T>(l) : destination()[l]);
      net_value().set(l, best);
      travel().set(l, distance);
      destination().set(l, to);
      behind = l;
    }
  }

  DRMPC_KERNEL void compare_all_pairs(Real<T> price) const {
    for (int l = 0; l < size(); ++l) {
      Real<T> best = g_[l];
      Real<T> distance = 0.0;
      Real<T> to(l);
      const double* apart = set_.support.distances + static_cast<std::ptrdiff_t>(l) * size();
      for (int i = 0; set_.centre.mass[l] > 0 && i < size(); ++i) {
        const Real<T> net = mul_add(price, -apart[i], g_[i]);
        const Mask<T> better = net > best;
        best = select(better, net, best);
        distance = select(better, apart[i], distance);
        to = select(better, static_cast<double>(i), to);
      }
      net_value().set(l, best);
      travel().set(l, distance);
      destination().set(l, to);
    }
  }

  /// Adds `part` of the tail's mass to `weights`, at the points where the best transport at `price`
  /// puts it.
  DRMPC_STAGE void add_weights(T team, Real<T> price, Real<T> part, LaneArray<T> weights) const {
    move_at(team, price).for_weights([&](int l, Real<T> weight) {
      if (!team.any(weight > 0.0)) return;
      for (int i = 0; i < size(); ++i) {
        const Mask<T> lands = (weight > 0.0) && (destination()[l] == static_cast<double>(i));
        weights.set(i, select(lands, mul_add(part, weight, weights[i]), weights[i]));
      }
    });
  }

  /// Closes the lanes whose bounds are good enough. In the others, it sets the price to where the
  /// two lines cross.
  DRMPC_KERNEL void choose_price(const Interest& interest, Bracket& b) const {
    const Real<T> gain = b.far.value - b.near.value;
    const Real<T> crossing = greater(gain / (b.far.travel - b.near.travel), 0.0);
    const Real<T> lower = mul_add(far_fraction(b), gain, b.near.value);
    b.open = b.open && (b.upper > lower + b.noise) && !(crossing == b.price) &&
             (b.upper > interest.floor) && (lower <= interest.ceiling);
    b.price = select(b.open, crossing, b.price);
  }

  /// Tries the bracket's price in the lanes that are still open.
  DRMPC_STAGE void narrow(T team, const Interest& interest, Bracket& b) const {
    const UpperTail<T> tail = move_at(team, b.price);
    Real<T> mean_travel = 0.0;
    tail.for_weights(
        [&](int l, Real<T> weight) { mean_travel = mul_add(weight, travel()[l], mean_travel); });
    const Real<T> net = tail.mean();
    const Move move{b.price, mul_add(b.price, mean_travel, net), mean_travel};
    const Mask<T> overspends = mean_travel > budget();
    b.far.take(b.open && overspends, move);
    b.near.take(b.open && !overspends, move);
    b.upper = select(b.open, lesser(mul_add(b.price, budget(), net), b.upper), b.upper);
    choose_price(interest, b);
  }

  /// The search starts from two transports that need no pass: moving nothing, and moving everything
  /// to the highest point.
  DRMPC_KERNEL Bracket search(T team, Interest interest) const {
    const Move stay{kInfinity, upper_tail(team, set_.centre, g_, range_, set_.beta).mean(), 0.0};
    Bracket b{{0.0, range_.high, diameter_bound(set_)},
              stay,
              range_.high,
              -1.0,
              (magnitude(range_.low) + magnitude(range_.high)) * kSumRounding,
              range_.high > interest.floor};
    choose_price(interest, b);
    for (int pass = 0; pass < kMaxPasses && team.any(b.open); ++pass) narrow(team, interest, b);
    return b;
  }

  const AmbiguitySet& set_;
  LaneArray<T> g_;
  LaneArray<T> scratch_;
  Range<T> range_;
};

struct Wasserstein : SetDefaults {
  static constexpr SetTraits kTraits{"wasserstein", true, true, true};

  template <Team T>
  DRMPC_KERNEL static auto solver(const RiskQuery<T>& query) {
    return WassersteinBall<T>(query);
  }

  DRMPC_INLINE static bool contains(const AmbiguitySet& set, const double* distribution,
                                    double* scratch) {
    const double limit = set.radius + kMembershipTolerance;
    const int* order = set.support.order;
    if (order == nullptr) {
      return diameter_bound(set) * TotalVariation::distance(set.centre, distribution) <= limit ||
             TransportPlan(set, distribution, scratch).costs_at_most(limit);
    }
    double crossing = 0;
    double distance = 0;
    for (int i = 0; i + 1 < set.centre.size; ++i) {
      crossing += set.centre.mass[order[i]] - distribution[order[i]];
      distance +=
          magnitude(crossing) * set.support.distances[order[i] * set.centre.size + order[i + 1]];
    }
    return distance <= limit;
  }
  static int membership_scratch(const AmbiguitySet& set) {
    return set.support.order == nullptr ? (set.centre.size + 3) * set.centre.size : 0;
  }

  DRMPC_INLINE static double diameter(const AmbiguitySet& set) {
    double furthest = 0;
    for (int i = 0; i < set.centre.size * set.centre.size; ++i)
      furthest = greater(furthest, set.support.distances[i]);
    return furthest;
  }
  /// The radius is the support's diameter times that of total variation. For a scalar w it is the
  /// diameter times sqrt(ln(2 / a) / (2 N)), by the bound of Dvoretzky, Kiefer and Wolfowitz.
  DRMPC_INLINE static double scale(const AmbiguitySet& set, double surprisal) {
    return diameter(set) * (set.support.order == nullptr ? TotalVariation::scale(set, surprisal)
                                                         : ::sqrt((kLogOfTwo + surprisal) / 2));
  }
  static double widest(const AmbiguitySet& set) { return set.beta * diameter(set); }
};

}  // namespace drmpc
