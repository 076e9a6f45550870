// Linear dynamics and quadratic cost. Matrices are row-major.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// x+ = A x + B u + c, with further rows for the outputs.
struct LinearDynamics {
  const double* a_and_b;  ///< [rows][width], and then c.
  Known<int, Fact::kMatrixRows> rows;
  Known<int, Fact::kMatrixWidth> width;  ///< States and inputs together.

  template <Team T>
  DRMPC_KERNEL LaneArray<T> next(LaneArray<T> point) const {
    const LaneArray<T> result = point.from(width + 1);
    constexpr int kTogether = 4;
    const int columns = width;
    for (int first = 0; first < rows; first += kTogether) {
      const auto row = [&](int k) { return lesser(first + k, rows - 1); };
      const double* entries[kTogether];
      Real<T> sums[kTogether];
      unrolled<kTogether>([&](int k) {
        entries[k] = a_and_b + row(k) * columns;
        sums[k] = a_and_b[rows * columns + row(k)];
      });
      for_few(columns, [&](int j) {
        const Real<T> value = point[j];
        unrolled<kTogether>([&](int k) { sums[k] = mul_add(entries[k][j], value, sums[k]); });
      });
      unrolled<kTogether>([&](int k) { result.set(row(k), sums[k]); });
    }
    return result;
  }
};

/// (p - origin)' H (p - origin), of a point p.
struct QuadraticCost {
  /// A nonzero entry of H, on or above the diagonal. The weight of an entry above it is doubled.
  struct Term {
    int row;
    int column;
    double weight;
  };

  const Term* terms;
  Known<int, Fact::kCostTerms> term_count;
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
