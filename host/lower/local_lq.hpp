// A lowered task to first order in its dynamics, and to second in its cost, around a state of rest.
#pragma once

#include <optional>

#include "host/scenario/scenario.hpp"
#include "host/support/eigen.hpp"

namespace drmpc {

/// The cost-to-go e' value e, and the feedback u = gain e that attains it.
struct Regulator {
  Eigen::MatrixXd value;
  Eigen::MatrixXd gain;
};

/// Its states are the user's and then the remembered inputs, and its inputs are the user's. Each is
/// measured from `point`, in its typical size.
struct LocalLq {
  /// `centre` has the user's states. The inputs are 0.
  LocalLq(const Scenario& lowered, const Vector& centre);

  /// Solves the algebraic Riccati equation for these weights, with each step's cost discounted.
  /// The result is empty if the cost-to-go is not finite.
  std::optional<Regulator> regulator(const Eigen::MatrixXd& weights, double discount = 1) const;

  Vector point;
  int states;
  std::vector<int> entries;  ///< The place in a point of each state, and then of each input.
  Eigen::VectorXd sizes;
  Eigen::MatrixXd a_and_b;
  Eigen::MatrixXd weight;  ///< Half the Hessian of the stage cost.
  /// Whether the system stays at `point`, where the cost's gradient is 0.
  bool is_stationary = false;
};

}  // namespace drmpc
