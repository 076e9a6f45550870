// Plain storage for a scenario's numbers. Arithmetic on them is Eigen's, through eigen.hpp.
#pragma once

#include <cstddef>
#include <vector>

namespace drmpc {

using Vector = std::vector<double>;

/// Row-major.
struct Matrix {
  int rows = 0;
  int columns = 0;
  Vector values;

  Matrix() = default;
  Matrix(int row_count, int column_count, double fill = 0)
      : rows(row_count),
        columns(column_count),
        values(static_cast<std::size_t>(row_count) * column_count, fill) {}

  double* operator[](int row) { return values.data() + static_cast<std::size_t>(row) * columns; }
  const double* operator[](int row) const {
    return values.data() + static_cast<std::size_t>(row) * columns;
  }
};

}  // namespace drmpc
