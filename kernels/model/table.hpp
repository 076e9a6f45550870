// A lookup table: a function of one number that is linear or constant between its knots.
#pragma once

#include <cstdint>

#include "kernels/core/scalar.hpp"

namespace drmpc {

struct Knot {
  double x;
  double y;
  double slope;        ///< Up to the next knot. It is 0 for the last.
  std::int64_t count;  ///< The knots of the whole table.
};

/// Beyond its ends, a table keeps its end values. NaN gives NaN.
DRMPC_INLINE double table_value(const Knot* knots, double x) {
  if (!(x <= kInfinity)) return x;
  for (std::int64_t count = knots->count; count > 1; count -= count / 2) {
    if (knots[count / 2].x <= x) knots += count / 2;
  }
  return knots->slope != 0 && x > knots->x ? knots->y + knots->slope * (x - knots->x) : knots->y;
}

}  // namespace drmpc
