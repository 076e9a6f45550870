// A fixed feedback for a linear system, and the error that bounded noise can leave under it.
#pragma once

#include "host/support/eigen.hpp"

namespace drmpc {

/// The steady-state LQR gain for these weights on each state and then each input. It may fail to
/// stabilise the system.
Eigen::MatrixXd steady_gain(const Eigen::MatrixXd& a_and_b, const Eigen::VectorXd& weights);

struct Bounds {
  Eigen::VectorXd low;
  Eigen::VectorXd high;

  /// The support function: for each row c, the greatest c . x within the bounds.
  Eigen::VectorXd support(const Eigen::MatrixXd& rows) const {
    return rows.cwiseMax(0) * high + rows.cwiseMin(0) * low;
  }
};

/// For each row c, the greatest c . e that e+ = loop e + d can reach from 0, with d in a `box` that
/// contains 0. It is infinite if the loop is not stable. `scales` are the sizes of the states.
Eigen::VectorXd greatest_error(const Eigen::MatrixXd& loop, const Bounds& box, Eigen::MatrixXd rows,
                               const Eigen::VectorXd& scales);

}  // namespace drmpc
