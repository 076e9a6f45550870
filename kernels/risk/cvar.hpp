// The upper tail of a discrete distribution, without sorting (Rockafellar and Uryasev, 2002):
//
//   CVaR_beta[g] = VaR + E[max(g - VaR, 0)] / beta.
//
// Each lane has its own values, and all lanes use the same distribution.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

struct Distribution {
  const double* mass;  ///< [size], summing to 1.
  Known<int, Fact::kMasses> size;
};

template <Team T>
struct Range {
  Real<T> low;
  Real<T> high;  ///< NaN if any value is not finite.
};

template <Team T>
DRMPC_KERNEL Range<T> range_of(LaneArray<T> values, int size) {
  Range<T> range{values[0], values[0]};
  Real<T> poison = 0.0;
  for_few(size, [&](int l) {
    range.low = lesser(range.low, values[l]);
    range.high = greater(range.high, values[l]);
    poison = mul_add(values[l], 0.0, poison);
  });
  range.high = range.high + poison;
  return range;
}

/// Tries each value as the value at risk. That is quadratic, but has no branch to mispredict.
template <Team T>
DRMPC_KERNEL Real<T> value_at_risk_by_rank(Distribution distribution, LaneArray<T> values,
                                           Real<T> low, double tail) {
  constexpr int kTogether = T::threads == 1 ? 3 : 5;
  Real<T> found = low;
  for (int first = 0; first < distribution.size; first += kTogether) {
    Real<T> tried[kTogether];
    Real<T> mass[kTogether];
    unrolled<kTogether>([&](int k) {
      tried[k] = values[lesser(first + k, distribution.size - 1)];
      mass[k] = 0.0;
    });
    for_few(distribution.size, [&](int l) {
      const Real<T> value = values[l];
      unrolled<kTogether>(
          [&](int k) { mass[k] = mass[k] + where(value >= tried[k], distribution.mass[l]); });
    });
    unrolled<kTogether>(
        [&](int k) { found = greater(select(mass[k] >= tail, tried[k], low), found); });
  }
  return found;
}

/// The least of the values that does not `rise`. `rises(pivot, the mass above it)` says whether the
/// answer is above the pivot. Each pass halves a bracket and then shrinks it to values that occur,
/// so the answer is exact.
template <Team T, class Rises>
DRMPC_KERNEL Real<T> bisect_values(T team, Distribution distribution, LaneArray<T> values,
                                   Range<T> bracket, Rises rises) {
  while (team.any(bracket.low < bracket.high)) {
    const Real<T> middle = (bracket.low + bracket.high) * 0.5;
    const Real<T> pivot = select(middle < bracket.high, middle, bracket.low);
    Real<T> mass_above = 0.0;
    Real<T> next_above = bracket.high;
    Real<T> next_below = bracket.low;
    for (int l = 0; l < distribution.size; ++l) {
      const Real<T> value = values[l];
      const Mask<T> above = value > pivot;
      mass_above = mass_above + where(above, distribution.mass[l]);
      next_above = select(above, lesser(value, next_above), next_above);
      next_below = select(above, next_below, greater(value, next_below));
    }
    const Mask<T> open = bracket.low < bracket.high;
    const Mask<T> is_higher = rises(pivot, mass_above);
    bracket.low = select(open && is_higher, next_above, bracket.low);
    bracket.high = select(open && !is_higher, next_below, bracket.high);
  }
  return bracket.high;
}

/// The largest value with at least `tail` (> 0) of the mass at or above it.
template <Team T>
DRMPC_KERNEL Real<T> value_at_risk(T team, Distribution distribution, LaneArray<T> values,
                                   Range<T> range, double tail) {
  constexpr int kMostToRank = 15;
  if (distribution.size <= kMostToRank)
    return value_at_risk_by_rank(distribution, values, range.low, tail);
  return bisect_values(team, distribution, values, range,
                       [tail](Real<T> /*pivot*/, Real<T> mass) { return mass >= tail; });
}

/// The top `mass` of a distribution.
template <Team T>
struct UpperTail {
  Distribution distribution;
  LaneArray<T> values;
  double mass;
  Real<T> threshold;  ///< The value at risk.

  DRMPC_KERNEL Real<T> mean() const {
    Real<T> excess = 0.0;
    for_few(distribution.size, [&](int l) {
      excess = mul_add(distribution.mass[l], greater(0.0, values[l] - threshold), excess);
    });
    return mul_add(excess, 1 / mass, threshold);
  }

  /// Calls `visit(l, weight)` with the fraction of the tail that is at each point. Ties are filled
  /// in order.
  template <class Visit>
  DRMPC_KERNEL void for_weights(Visit visit) const {
    Real<T> left = mass;
    for_few(distribution.size,
            [&](int l) { left = left - where(values[l] > threshold, distribution.mass[l]); });
    for_few(distribution.size, [&](int l) {
      const Real<T> tied = where(values[l] == threshold, lesser(left, distribution.mass[l]));
      left = left - tied;
      visit(l, select(values[l] > threshold, distribution.mass[l], tied) * (1 / mass));
    });
  }
};

template <Team T>
DRMPC_KERNEL UpperTail<T> upper_tail(T team, Distribution distribution, LaneArray<T> values,
                                     Range<T> range, double mass) {
  return {distribution, values, mass, value_at_risk(team, distribution, values, range, mass)};
}

}  // namespace drmpc
