// Reductions of a row of values to one figure.
#pragma once

#include <cstdint>

#include "kernels/core/scalar.hpp"

namespace drmpc {

enum class Reduction : std::uint8_t { kMin, kMax, kSum, kMean, kLast, kFirst };

/// Folds one more value into the `result` of those before it, for a number or a pack. A mean is
/// folded as a sum.
template <class Value>
DRMPC_INLINE Value fold(Reduction reduction, Value result, Value value) {
  if (reduction == Reduction::kLast) return value;
  if (reduction == Reduction::kFirst) return result;
  if (reduction == Reduction::kMin)
    return select(result <= kInfinity, lesser(result, value), result);
  if (reduction == Reduction::kMax)
    return select(result <= kInfinity, greater(result, value), result);
  return result + value;
}

/// The reduction of `count` values that have been folded into `result`. With no values a sum is 0,
/// and any other reduction is NaN.
DRMPC_INLINE double finish_reduction(Reduction reduction, int count, double result) {
  if (count == 0) return reduction == Reduction::kSum ? 0 : kNan;
  return reduction == Reduction::kMean ? result / count : result;
}

/// Reduces `value(i)` for each i below `count`, in that order. The result is NaN if a value that it
/// depends on is.
DRMPC_CALLS_EITHER_SIDE
template <class Value>
DRMPC_INLINE double reduce(Reduction reduction, int count, Value value) {
  double result = count > 0 ? value(0) : 0;
  for (int i = 1; i < count; ++i) result = fold<double>(reduction, result, value(i));
  return finish_reduction(reduction, count, result);
}

}  // namespace drmpc
