// Linear dynamics and quadratic cost. Matrices are row-major.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// x+ = A x + B u + c, with further rows for the outputs.
struct LinearDynamics {
  const double* a_and_b;  ///< [rows][width], and then c.
  int rows;
  int width;  ///< States and inputs together.

  template <Team T>
  DRMPC_KERNEL LaneArray<T> next(LaneArray<T> point) const {
    const LaneArray<T> result = point.from(width + 1);
    for (int i = 0; i < rows; ++i) {
      Real<T> sum = a_and_b[rows * width + i];
      for (int j = 0; j < width; ++j) sum = mul_add(a_and_b[i * width + j], point[j], sum);
      result.set(i, sum);
    }
    return result;
  }
};

/// (p - origin)' H (p - origin), of a point p.
struct QuadraticCost {
  /// One nonzero entry of H, on or above the diagonal; the latter count twice.
  struct Term {
    int row;
    int column;
    double weight;
  };

  const Term* terms;
  int term_count;
  const double* origin;  ///< The target, then zero inputs.

  template <Team T>
  DRMPC_KERNEL Real<T> stage(LaneArray<T> point) const {
    Real<T> sum = 0.0;
    for (int i = 0; i < term_count; ++i) {
      const Term term = terms[i];
      sum = mul_add((point[term.row] - origin[term.row]) * term.weight,
                    point[term.column] - origin[term.column], sum);
    }
    return sum;
  }
};

}  // namespace drmpc
