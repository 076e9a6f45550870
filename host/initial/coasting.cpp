#include "host/initial/coasting.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

constexpr int kLongestCoast = 5000;

/// How near coasting must come to the target. The last state is then set to the target, and must
/// still follow from the one before.
double arrival_slack(const System& system) {
  return kMotionTolerance / 2 * rounding_unit(as_eigen(system.target).cwiseAbs().maxCoeff());
}

double miss_of(const System& system, const double* state) {
  const Eigen::Map<const Eigen::VectorXd> at(state, system.states());
  return at.allFinite() ? (at - as_eigen(system.target)).cwiseAbs().maxCoeff() : kInfinity;
}

/// Applies `inputs`, and then none until the system has arrived or come to rest.
Matrix coast_from(const System& system, HostModel& model, Vector point, const Matrix& inputs) {
  const int states = system.states();
  const double slack = arrival_slack(system);
  Matrix points(0, states + system.inputs());
  for (bool is_still = false;;) {
    point.resize(points.columns);
    const int step = points.rows++;
    if (step < inputs.rows) std::copy_n(inputs[step], system.inputs(), point.begin() + states);
    points.values.insert(points.values.end(), point.begin(), point.end());
    const double miss = miss_of(system, point.data());
    if (step >= std::max(inputs.rows, 1) && (miss <= slack || is_still)) return points;
    if (miss == kInfinity || step == inputs.rows + kLongestCoast) return points;
    const Vector next = model.next(point.data());
    is_still = step >= inputs.rows &&
               (as_eigen(next) - as_eigen(point).head(states)).norm() < 1e-4 * slack;
    point = next;
  }
}

/// Column `j` of the dynamics' Jacobian at the rest point, in units of `scales`.
Eigen::VectorXd jacobian_column(const System& system, HostModel& model, const Vector& scales,
                                int j) {
  constexpr double kStep = 1e-5;
  const auto next = [&](double step) {
    Vector point = system.rest();
    point[j] += step * scales[j];
    return Eigen::VectorXd(as_eigen(model.next(point.data())));
  };
  const Eigen::VectorXd column =
      (next(kStep) - next(-kStep)).cwiseQuotient(as_eigen(scales).head(system.states())) /
      (2 * kStep);
  return column.allFinite() ? column : Eigen::VectorXd::Zero(system.states());
}

}  // namespace

std::vector<int> settling_states(const Scenario& scenario, const Vector& scales) {
  const System& system = scenario.system;
  HostModel model(scenario);
  std::vector<int> settling;
  for (int i = 0; i < system.states(); ++i) {
    Vector point = system.target;
    point[i] += (system.target[i] < system.state_max[i] ? 0.01 : -0.01) * scales[i];
    const Matrix points = coast_from(system, model, point, {});
    if (miss_of(system, points[points.rows - 1]) <= arrival_slack(system)) settling.push_back(i);
  }
  return settling;
}

std::vector<int> unsteerable_states(const Scenario& scenario, const Vector& scales) {
  const System& system = scenario.system;
  const int states = system.states();
  HostModel model(scenario);
  Eigen::MatrixXd a(states, states);
  for (int i = 0; i < states; ++i) a.col(i) = jacobian_column(system, model, scales, i);
  // An orthonormal basis of the span of B, A B, A A B and so on.
  Eigen::MatrixXd basis(states, 0);
  const auto extend = [&](Eigen::VectorXd direction) {
    for (int pass = 0; pass < 2; ++pass) direction -= basis * (basis.transpose() * direction);
    if (direction.norm() <= 1e-7) return;
    basis.conservativeResize(Eigen::NoChange, basis.cols() + 1);
    basis.rightCols(1) = direction.normalized();
  };
  for (int j = 0; j < system.inputs(); ++j) {
    if (system.input_min[j] < 0 && system.input_max[j] > 0)
      extend(jacobian_column(system, model, scales, states + j));
  }
  for (Eigen::Index k = 0; k < basis.cols() && basis.cols() < states; ++k) extend(a * basis.col(k));
  std::vector<int> unsteerable;
  for (int i = 0; i < states; ++i) {
    if (basis.row(i).squaredNorm() < 1 - 1e-6) unsteerable.push_back(i);
  }
  return unsteerable;
}

Scenario with_direct_inputs(Scenario scenario, const std::vector<int>& states) {
  System& system = scenario.system;
  Formulas& formulas = scenario.formulas;
  const int width = system.states() + system.inputs();
  const int added = static_cast<int>(states.size());
  std::vector<Expression> variables(formulas.graph.variables());
  for (int v = 0; v < std::ssize(variables); ++v) variables[v] = v < width ? v : v + added;
  Formulas wider =
      formulas.substituted(Graph(formulas.graph.variables() + added), variables, variables);
  Eigen::MatrixXd b = Eigen::MatrixXd::Zero(system.b.rows, system.inputs() + added);
  if (wider.next.empty()) b.leftCols(system.inputs()) = as_eigen(system.b);
  for (int k = 0; k < added; ++k) {
    const int i = states[k];
    if (wider.next.empty()) {
      b(i, system.inputs()) = 1;
    } else {
      wider.next[i] = wider.graph.make(Op::kAdd, wider.next[i], width + k);
    }
    system.input_change_max.push_back(kInfinity);
    system.input_names.push_back(system.state_names[i]);
    const double range = system.state_max[i] - system.state_min[i];
    system.typical.push_back(std::isfinite(range) ? range : system.typical[i]);
    system.input_min.push_back(system.state_min[i] - system.state_max[i]);
    system.input_max.push_back(system.state_max[i] - system.state_min[i]);
  }
  system.b = to_matrix(b);
  formulas = std::move(wider);
  return scenario;
}

std::optional<Matrix> drive_and_coast(const Scenario& scenario, const Matrix& plan,
                                      const Vector& scales) {
  constexpr int kPasses = 12;
  constexpr int kParts = 4;
  const System& system = scenario.system;
  const int states = system.states();
  HostModel model(scenario);
  Matrix inputs = to_matrix(as_eigen(plan).block(0, states, plan.rows - 1, system.inputs()));
  // A correction moves one input over a quarter of the steps. It moves less where the input is near
  // a limit.
  const auto corrected = [&](const Eigen::VectorXd& moves) {
    Matrix moved = inputs;
    for (int t = 0; t < moved.rows; ++t) {
      for (int j = 0; j < system.inputs(); ++j) {
        const double margin = std::min({inputs[t][j] - system.input_min[j],
                                        system.input_max[j] - inputs[t][j], scales[states + j]});
        moved[t][j] += margin * std::clamp(moves[j * kParts + t * kParts / moved.rows], -0.9, 0.9);
      }
    }
    return moved;
  };
  const auto error_of = [&](const Matrix& points) -> Eigen::VectorXd {
    return (as_eigen(points).bottomLeftCorner(1, states).transpose() - as_eigen(system.target))
        .cwiseQuotient(as_eigen(scales).head(states));
  };
  for (int pass = 0; pass < kPasses; ++pass) {  // Gauss-Newton iterations.
    Matrix points = coast_from(system, model, system.start, inputs);
    const double miss = miss_of(system, points[points.rows - 1]);
    if (miss == kInfinity) break;
    if (miss <= arrival_slack(system)) {
      std::ranges::copy(system.target, points[points.rows - 1]);
      return points;
    }
    constexpr double kStep = 1e-3;
    Eigen::MatrixXd effect(states, kParts * system.inputs());
    for (Eigen::Index c = 0; c < effect.cols(); ++c) {
      const Matrix moved = corrected(kStep * Eigen::VectorXd::Unit(effect.cols(), c));
      effect.col(c) =
          (error_of(coast_from(system, model, system.start, moved)) - error_of(points)) / kStep;
    }
    if (!effect.allFinite()) break;
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> solver;
    inputs = corrected(
        solver.setThreshold(1e-4).compute(effect).solve(Eigen::VectorXd(-error_of(points))));
  }
  return std::nullopt;
}

}  // namespace drmpc
