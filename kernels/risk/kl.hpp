// Worst-case CVaR over the laws mu with KL(p || mu) <= radius.
//
// With depth_l = max g - g_l, the worst law is mu_l ~ p_l / (s + min(depth_l, cut)) for some s > 0,
// where `cut` is the depth at which its tail holds `beta`. Its divergence falls as s rises, so the
// search is for one root. Every trial gives the dual's value, an upper bound whose error is of
// second order, and the least of those is the result.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

template <Team T>
class KlBall {
 public:
  DRMPC_KERNEL KlBall(const AmbiguitySet& set, LaneArray<T> g, LaneArray<T> scratch, Range<T> range)
      : set_(set),
        depth_(scratch),
        mass_(scratch.from(set.centre.size)),
        top_(range.high),
        span_(select(range.high > range.low, range.high - range.low, 0.0)) {
    // The worst law may put mass on a largest value that was never seen. A trace of mass there lets
    // the same formula cover that, and changes the result by about as little.
    Real<T> trace = 1e-15;
    for (int l = 0; l < size(); ++l) {
      const Real<T> extra = select(g[l] == top_, trace, 0.0);
      trace = trace - extra;
      depth_.set(l, select(span_ > 0.0, (top_ - g[l]) / span_, 0.0));
      mass_.set(l, extra + set.centre.mass[l]);
    }
  }

  DRMPC_KERNEL Real<T> risk(T team, Interest interest) const {
    return search(team, interest).upper;
  }

  DRMPC_KERNEL Real<T> weigh(T team, double floor, LaneArray<T> weights) const {
    const Found found = search(team, {floor, kInfinity});
    const Trial law = try_at(team, found.log_s);
    const auto share = [&](int l) { return tilted(law, l) / (law.total * set_.beta); };
    Real<T> left = 1.0;
    for (int l = 0; l < size(); ++l) left = select(depth_[l] < law.cut, left - share(l), left);
    for (int l = 0; l < size(); ++l) {
      const Real<T> tied = select(depth_[l] == law.cut, lesser(left, share(l)), 0.0);
      left = left - tied;
      weights.set(l, select(depth_[l] < law.cut, share(l), tied));
    }
    return found.upper;
  }

 private:
  /// Depths are in units of the span of g.
  struct Trial {
    Real<T> s;
    Real<T> cut;
    Real<T> total;   ///< Of the tilted masses.
    Real<T> excess;  ///< The logarithm of its divergence over the radius.
    Real<T> upper;
    Real<T> value;  ///< Its CVaR, a lower bound where `excess` is not positive.
  };

  struct Found {
    Real<T> log_s;
    Real<T> upper;
  };

  DRMPC_KERNEL int size() const { return set_.centre.size; }
  DRMPC_KERNEL Real<T> tilted(const Trial& law, int l) const {
    return mass_[l] * law.s / (law.s + lesser(depth_[l], law.cut));
  }

  /// As `value_at_risk`, but between two depths that occur the cut has a closed form.
  DRMPC_KERNEL Real<T> find_cut(T team, Real<T> s) const {
    Real<T> low = 0.0;
    Real<T> high = select(span_ > 0.0, 1.0, 0.0);
    while (team.any(low < high)) {
      const Real<T> middle = (low + high) * 0.5;
      const Real<T> pivot = select(middle < high, middle, low);
      Real<T> tail = 0.0;
      Real<T> rest = 0.0;
      Real<T> below = low;
      Real<T> above = high;
      for (int l = 0; l < size(); ++l) {
        const Mask<T> deeper = depth_[l] > pivot;
        tail = select(deeper, tail, tail + mass_[l] / (s + depth_[l]));
        rest = select(deeper, rest + mass_[l], rest);
        below = select(deeper, below, greater(depth_[l], below));
        above = select(deeper, lesser(depth_[l], above), above);
      }
      const Real<T> balance = rest * set_.beta / (tail * (1 - set_.beta)) - s;
      const Real<T> cut = greater(lesser(balance, above), below);
      const Mask<T> open = low < high;
      low = select(open && (cut > below), cut, low);
      high = select(open && (cut < above), cut, high);
    }
    return low;
  }

  DRMPC_STAGE Trial try_at(T team, Real<T> log_s) const {
    Trial law{};
    law.s = exponential(log_s);
    law.cut = find_cut(team, law.s);
    Real<T> mean_log = 0.0;
    Real<T> lift = 0.0;
    law.total = 0.0;
    for (int l = 0; l < size(); ++l) {
      const Real<T> depth = lesser(depth_[l], law.cut);
      if (set_.centre.mass[l] > 0)
        mean_log = mul_add(mass_[l], log_of_one_plus(depth / law.s), mean_log);
      law.total = law.total + tilted(law, l);
      lift = mul_add(tilted(law, l), law.cut - depth, lift);
    }
    const Real<T> divergence = mean_log + logarithm(law.total);
    law.excess = logarithm(greater(divergence, 1e-30) / set_.radius);
    const Real<T> dual = law.cut - law.s * exponential_less_one(mean_log - set_.radius);
    law.upper = mul_add(span_, dual / set_.beta - law.cut, top_);
    law.value = mul_add(span_, lift / (law.total * set_.beta) - law.cut, top_);
    return law;
  }

  /// Bisection of log s while the bracket is wide, then false position with the Illinois rule.
  DRMPC_KERNEL Found search(T team, Interest interest) const {
    constexpr int kMaxPasses = 60;
    Real<T> low = -70.0;
    Real<T> high = 20.0;
    Real<T> at_low = try_at(team, low).excess;
    Real<T> at_high = -30.0;
    Real<T> last_side = 0.0;
    Found found{low, top_};
    // If the radius is not spent even here, the whole tail can sit on the largest value.
    Mask<T> open = (at_low > 0.0) && (top_ > interest.floor);
    for (int pass = 0; pass < kMaxPasses && team.any(open); ++pass) {
      const Real<T> share = select(high - low > 4.0, 0.5, at_low / (at_low - at_high));
      found.log_s = select(open, mul_add(share, high - low, low), found.log_s);
      const Trial law = try_at(team, found.log_s);
      found.upper = select(open, lesser(law.upper, found.upper), found.upper);
      const Mask<T> overspends = law.excess > 0.0;
      const Real<T> side = select(high - low > 4.0, 0.0, select(overspends, 1.0, -1.0));
      const Real<T> kept = select(side * last_side > 0.0, 0.5, 1.0);
      last_side = side;
      low = select(overspends, found.log_s, low);
      high = select(overspends, high, found.log_s);
      at_low = select(overspends, law.excess, at_low * kept);
      at_high = select(overspends, at_high * kept, law.excess);
      open = open && (magnitude(law.excess) > 1e-8) && (high - low > 1e-9) &&
             (found.upper > interest.floor) && (overspends || (law.value <= interest.ceiling));
    }
    return found;
  }

  const AmbiguitySet& set_;
  LaneArray<T> depth_;
  LaneArray<T> mass_;
  Real<T> top_;
  Real<T> span_;
};

}  // namespace drmpc
