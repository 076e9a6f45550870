// A small QP by brute force, which shares no method with the engine.
#pragma once

#include <Eigen/Dense>
#include <cmath>
#include <limits>

namespace drmpc {

/// The least x' H x + 2 c' x with E x = e and low <= A x <= high; or infinity. It tries each row
/// free and at either bound, and keeps the best that is feasible.
inline double least_by_enumeration(const Eigen::MatrixXd& h, const Eigen::VectorXd& c,
                                   const Eigen::MatrixXd& e, const Eigen::VectorXd& e_value,
                                   const Eigen::MatrixXd& a, const Eigen::VectorXd& low,
                                   const Eigen::VectorXd& high, int row = 0) {
  const Eigen::Index size = h.rows();
  if (row < a.rows()) {
    double least = least_by_enumeration(h, c, e, e_value, a, low, high, row + 1);
    for (const double bound : {low[row], high[row]}) {
      if (std::isinf(bound) || e.rows() == size) continue;
      Eigen::MatrixXd more(e.rows() + 1, size);
      Eigen::VectorXd values(e.rows() + 1);
      more << e, a.row(row);
      values << e_value, bound;
      least = std::min(least, least_by_enumeration(h, c, more, values, a, low, high, row + 1));
    }
    return least;
  }
  Eigen::MatrixXd conditions(size + e.rows(), size + e.rows());
  Eigen::VectorXd values(size + e.rows());
  conditions << h, e.transpose(), e, Eigen::MatrixXd::Zero(e.rows(), e.rows());
  values << -c, e_value;
  const Eigen::VectorXd x = conditions.partialPivLu().solve(values).head(size);
  const bool is_feasible = (e * x - e_value).norm() < 1e-9 &&
                           ((a * x - low).array() > -1e-9).all() &&
                           ((high - a * x).array() > -1e-9).all();
  return is_feasible ? x.dot(h * x + 2 * c) : std::numeric_limits<double>::infinity();
}

}  // namespace drmpc
