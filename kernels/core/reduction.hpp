// Reductions of a row of values to one figure.
#pragma once

#include <cstdint>

#include "kernels/core/scalar.hpp"

namespace drmpc {

enum class Reduction : std::uint8_t { kMin, kMax, kSum, kMean, kLast, kFirst };

/// Reduces `value(i)` for each i below `count`, in that order. The result is NaN if a value that it
/// depends on is. With no values a sum is 0, and any other reduction is NaN.
DRMPC_CALLS_EITHER_SIDE
template <class Value>
DRMPC_INLINE double reduce(Reduction reduction, int count, Value value) {
  if (count == 0) return reduction == Reduction::kSum ? 0 : kNan;
  if (reduction == Reduction::kLast) return value(count - 1);
  double result = value(0);
  for (int i = 1; i < count && reduction != Reduction::kFirst && result <= kInfinity; ++i) {
    if (reduction == Reduction::kMin) {
      result = lesser(result, value(i));
    } else if (reduction == Reduction::kMax) {
      result = greater(result, value(i));
    } else {
      result += value(i);
    }
  }
  return reduction == Reduction::kMean ? result / count : result;
}

}  // namespace drmpc
