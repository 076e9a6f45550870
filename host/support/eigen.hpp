// Eigen's view of the scenario's storage.
#pragma once

#include <Eigen/Core>

#include "host/support/matrix.hpp"

namespace drmpc {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline Eigen::Map<const RowMajor> as_eigen(const Matrix& matrix) {
  return {matrix.values.data(), matrix.rows, matrix.columns};
}

inline Eigen::Map<const Eigen::VectorXd> as_eigen(const Vector& vector) {
  return {vector.data(), static_cast<Eigen::Index>(vector.size())};
}

inline Matrix to_matrix(const Eigen::MatrixXd& from) {
  Matrix to(static_cast<int>(from.rows()), static_cast<int>(from.cols()));
  Eigen::Map<RowMajor>(to.values.data(), from.rows(), from.cols()) = from;
  return to;
}

}  // namespace drmpc
