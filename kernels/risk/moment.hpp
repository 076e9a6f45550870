// The moment set. Each component of w is scaled to z in [-1/2, 1/2], and the means of z and of 4
// z^2 must each be within `radius` of their means under p. Let phi_l be those moments at point l,
// less their means under p. The worst case is a linear program in q, the distribution of the tail,
// and r, that of the rest:
//
//   max sum_l q_l g_l   subject to   |sum_l (beta q_l + (1 - beta) r_l) phi_l| <= radius.
//
// Each lane runs the revised simplex method (Dantzig and Orchard-Hays, 1954) from q = r = p. Any
// prices y of the moments give an upper bound, and the least of those is the result:
//
//   max_l (g_l - beta y'phi_l) + (1 - beta) max_l (-y'phi_l) + radius |y|_1.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

DRMPC_INLINE int moment_count(const AmbiguitySet& set) { return 2 * set.support.components; }

/// Moment `k` of support point `l`.
DRMPC_INLINE double moment_at(const AmbiguitySet& set, int l, int k) {
  const double z = set.support.scaled[l * set.support.components + k / 2];
  return k % 2 == 0 ? z : 4 * z * z;
}

DRMPC_INLINE double mean_moment(const AmbiguitySet& set, const double* distribution, int k) {
  double mean = 0;
  for (int l = 0; l < set.centre.size; ++l) mean += distribution[l] * moment_at(set, l, k);
  return mean;
}

/// The rows are an upper and a lower limit for each moment, then the sums of q and of r. The
/// variables are each q_l, each r_l, then the first basis: the limits' slacks, and p as q and as r.
template <Team T>
class MomentProgram {
 public:
  DRMPC_KERNEL explicit MomentProgram(const RiskQuery<T>& query)
      : set_(query.set), g_(query.g), range_(query.range), scratch_(query.scratch) {}

  DRMPC_STAGE Real<T> risk(T team, Interest interest) const {
    const Real<T> noise = (magnitude(range_.low) + magnitude(range_.high)) * kSumRounding;
    start();
    Real<T> upper = range_.high;
    Mask<T> open = upper > interest.floor;
    // Each row takes a few pivots. If the loop is cut short, `upper` is still an upper bound.
    for (int pass = 0; pass < 50 * rows_ && team.any(open); ++pass) {
      const Pricing pricing = price();
      const Real<T> lower = tableau(rows_)[rows_];
      upper = select(open, lesser(pricing.upper, upper), upper);
      open =
          open && (pricing.gain > noise) && (upper > interest.floor) && (lower <= interest.ceiling);
      if (team.any(open)) pivot(pricing, open);
    }
    return upper;
  }

  DRMPC_KERNEL Real<T> weigh(T team, double floor, LaneArray<T> weights) const {
    const Real<T> upper = risk(team, {floor, kInfinity});
    const Real<T> spread = value_of(2 * size() + tail_row());
    for (int l = 0; l < size(); ++l)
      weights.set(l, mul_add(spread, set_.centre.mass[l], value_of(l)));
    return upper;
  }

 private:
  struct Pricing {
    Real<T> upper;
    Real<T> gain;  ///< The largest reduced cost, which is that of `entering`.
    Real<T> entering;
  };

  DRMPC_KERNEL int size() const { return set_.centre.size; }
  DRMPC_KERNEL int tail_row() const { return 2 * moments_; }
  /// The basis's inverse, with the basic variables' values as a further column, and the prices as a
  /// further row.
  DRMPC_KERNEL LaneArray<T> tableau(int row) const { return scratch_.from(row * (rows_ + 1)); }
  DRMPC_KERNEL LaneArray<T> basis() const { return tableau(rows_ + 1); }
  DRMPC_KERNEL LaneArray<T> means() const { return tableau(rows_ + 2); }
  DRMPC_KERNEL LaneArray<T> column() const { return tableau(rows_ + 3); }
  DRMPC_KERNEL LaneArray<T> rates() const { return tableau(rows_ + 4); }
  DRMPC_KERNEL Real<T> phi(int l, int k) const { return moment_at(set_, l, k) - means()[k]; }
  DRMPC_KERNEL Real<T> price_of(int k) const {
    return tableau(rows_)[2 * k] - tableau(rows_)[2 * k + 1];
  }

  DRMPC_KERNEL Real<T> value_of(int variable) const {
    Real<T> value = 0.0;
    for (int i = 0; i < rows_; ++i)
      value = value + where(basis()[i] == static_cast<double>(variable), tableau(i)[rows_]);
    return value;
  }

  DRMPC_KERNEL void start() const {
    for (int k = 0; k < moments_; ++k) means().set(k, mean_moment(set_, set_.centre.mass, k));
    for (int i = 0; i <= rows_; ++i) {
      for (int j = 0; j < rows_; ++j) tableau(i).set(j, i == j ? 1.0 : 0.0);
      tableau(i).set(rows_, i < tail_row() ? set_.radius : 1.0);
      basis().set(i, static_cast<double>(2 * size() + i));
    }
    Real<T> mean = 0.0;
    for (int l = 0; l < size(); ++l) mean = mul_add(set_.centre.mass[l], g_[l], mean);
    tableau(rows_).set(tail_row(), mean);
    tableau(rows_).set(rows_, mean);
  }

  DRMPC_KERNEL Pricing price() const {
    const LaneArray<T> prices = tableau(rows_);
    Pricing best{0.0, 0.0, 0.0};
    const auto consider = [&](int variable, Real<T> gain) {
      best.entering = select(gain > best.gain, static_cast<double>(variable), best.entering);
      best.gain = greater(gain, best.gain);
    };
    Real<T> best_tail = -kInfinity;
    Real<T> best_rest = -kInfinity;
    for (int l = 0; l < size(); ++l) {
      Real<T> charge = 0.0;
      for (int k = 0; k < moments_; ++k) charge = mul_add(price_of(k), phi(l, k), charge);
      const Real<T> in_tail = mul_add(charge, -set_.beta, g_[l]);
      const Real<T> in_rest = charge * (set_.beta - 1);
      best_tail = greater(best_tail, in_tail);
      best_rest = greater(best_rest, in_rest);
      consider(l, in_tail - prices[tail_row()]);
      consider(size() + l, in_rest - prices[tail_row() + 1]);
    }
    for (int i = 0; i < tail_row(); ++i) consider(2 * size() + i, -prices[i]);
    best.upper = best_tail + best_rest;
    for (int k = 0; k < moments_; ++k)
      best.upper = mul_add(magnitude(price_of(k)), set_.radius, best.upper);
    return best;
  }

  DRMPC_KERNEL void load_column(Real<T> variable) const {
    const auto is = [&](int other) { return variable == static_cast<double>(other); };
    const Mask<T> in_tail = variable < static_cast<double>(size());
    for (int k = 0; k < moments_; ++k) {
      Real<T> moment = 0.0;
      for (int l = 0; l < size(); ++l) moment = select(is(l) || is(size() + l), phi(l, k), moment);
      moment = moment * select(in_tail, set_.beta, 1 - set_.beta);
      column().set(2 * k, select(is(2 * size() + 2 * k), 1.0, moment));
      column().set(2 * k + 1, select(is(2 * size() + 2 * k + 1), 1.0, -moment));
    }
    column().set(tail_row(), select(in_tail, 1.0, 0.0));
    column().set(tail_row() + 1, select(!in_tail && (variable < 2.0 * size()), 1.0, 0.0));
  }

  /// Of rows that tie but for rounding, the one with the largest pivot leaves (Harris, 1973).
  DRMPC_KERNEL void pivot(const Pricing& pricing, Mask<T> open) const {
    load_column(pricing.entering);
    Real<T> least = kInfinity;
    Real<T> leaving = -1.0;
    for (int i = 0; i < rows_; ++i) {
      Real<T> rate = 0.0;
      for (int j = 0; j < rows_; ++j) rate = mul_add(tableau(i)[j], column()[j], rate);
      rates().set(i, rate);
      const Real<T> ratio = (greater(tableau(i)[rows_], 0.0) + kSumRounding) / rate;
      const Mask<T> blocks = open && (rate > kPivotRounding) && (ratio < least);
      least = select(blocks, ratio, least);
      leaving = select(blocks, static_cast<double>(i), leaving);
    }
    rates().set(rows_, where(open, -pricing.gain));
    const auto leaves = [&](int i) { return leaving == static_cast<double>(i); };
    for (int j = 0; j <= rows_; ++j) {
      Real<T> entry = 0.0;
      for (int i = 0; i < rows_; ++i) entry = select(leaves(i), tableau(i)[j] / rates()[i], entry);
      for (int i = 0; i <= rows_; ++i)
        tableau(i).set(j, select(leaves(i), entry, mul_add(-rates()[i], entry, tableau(i)[j])));
    }
    for (int i = 0; i < rows_; ++i) basis().set(i, select(leaves(i), pricing.entering, basis()[i]));
  }

  const AmbiguitySet& set_;
  LaneArray<T> g_;
  Range<T> range_;
  LaneArray<T> scratch_;
  int moments_ = moment_count(set_);
  int rows_ = 2 * moments_ + 2;
};

struct Moment : SetDefaults {
  static constexpr SetTraits kTraits{"moment", false, true};

  /// Even at a radius of 0, the set holds distributions other than p.
  DRMPC_INLINE static double as_total_variation(const AmbiguitySet& set) {
    return set.radius >= set.beta ? 1 : -1;
  }

  template <Team T>
  DRMPC_KERNEL static auto solver(const RiskQuery<T>& query) {
    return MomentProgram<T>(query);
  }
  static int scratch(const AmbiguitySet& set) {
    return (2 * moment_count(set) + 3) * (2 * moment_count(set) + 7);
  }

  DRMPC_INLINE static bool contains(const AmbiguitySet& set, const double* distribution,
                                    double* /*scratch*/) {
    double furthest = 0;
    for (int k = 0; k < moment_count(set); ++k)
      furthest = greater(furthest, magnitude(mean_moment(set, distribution, k) -
                                             mean_moment(set, set.centre.mass, k)));
    return furthest <= set.radius + kMembershipTolerance;
  }

  /// The radius is sqrt(ln(4 d / a) / (2 N)) for d components. That is Hoeffding's bound for both
  /// sides of each of the 2 d moments, each of which has a range of 1.
  DRMPC_INLINE static double scale(const AmbiguitySet& set, double surprisal) {
    return ::sqrt((::log(2.0 * moment_count(set)) + surprisal) / 2);
  }
  static double widest(const AmbiguitySet& set) { return set.beta; }
};

}  // namespace drmpc
