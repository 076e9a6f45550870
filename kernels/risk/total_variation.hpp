// Worst-case CVaR over a total-variation ball: the adversary adds `radius` of mass to the largest
// value. A radius of 0 gives the empirical CVaR, and one of `beta` or more gives the maximum.
#pragma once

#include "kernels/risk/cvar.hpp"

namespace drmpc {

template <Team T>
struct TotalVariationBall {
  Law centre;
  double beta;
  double radius;

  DRMPC_KERNEL Real<T> risk(T team, LaneArray<T> g, Range<T> range) const {
    if (radius >= beta) return range.high;
    return blend(upper_tail(team, centre, g, range, beta - radius), range);
  }

  DRMPC_KERNEL Real<T> weigh(T team, LaneArray<T> g, Range<T> range, LaneArray<T> weights) const {
    Real<T> added = lesser(radius / beta, 1.0);
    const auto set_weight = [&](int l, Real<T> share_of_tail) {
      const Real<T> extra = select(g[l] == range.high, added, 0.0);
      added = added - extra;
      weights.set(l, mul_add(share_of_tail, 1 - radius / beta, extra));
    };
    if (radius >= beta) {
      for (int l = 0; l < centre.size; ++l) set_weight(l, 0.0);
      return range.high;
    }
    const Tail<T> tail = upper_tail(team, centre, g, range, beta - radius);
    tail.for_weights(set_weight);
    return blend(tail, range);
  }

 private:
  DRMPC_KERNEL Real<T> blend(const Tail<T>& tail, Range<T> range) const {
    const Real<T> mean = tail.mean();
    return lesser(mul_add(radius / beta, range.high - mean, mean), range.high);
  }
};

}  // namespace drmpc
