// What the planner's tests share: a controller on one lane, small problems for it, and the same
// problems as dense QPs. The tests state everything in the user's units.
#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "host/cases/cases.hpp"
#include "host/layout/problem_view.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/cpu/kernels.hpp"
#include "tests/support/dense_qp.hpp"

namespace drmpc::planner_test {

using Eigen::MatrixXd;
using Eigen::Vector2d;
using Eigen::VectorXd;

struct Random {
  double operator()(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine);
  }
  /// A point within `reach` of `centre` along each axis.
  Vector2d near(const Vector2d& centre, double reach) {
    return centre + Vector2d{{(*this)(-reach, reach), (*this)(-reach, reach)}};
  }

  std::mt19937_64 engine{1};
};

/// A stored state, with its cost-to-go and its index among the stored points.
struct StoredState {
  Vector2d state;
  double cost_to_go;
  int source;
};

/// The learning controller of a scenario with two states, at the start of its first iteration. It
/// has seen each support point once.
struct Fixture {
  explicit Fixture(const std::string& text, const std::vector<std::string>& overrides = {})
      : problem(
            Problems(parse_cases(text, "test", overrides).first(), kCpuLanes, arrays, true).usual) {
    controller.reset();
    std::fill_n(knowledge.view.samples.counts, problem.all_support, 1);
    controller.learn(1);
    begin_iteration();
  }

  void begin_iteration() {
    ++controller.iteration;
    controller.compute_terms(0);
    controller.begin_iteration();
    plan = controller.first_plan();
  }

  /// Runs the closed loop to the target and stores it. `step` must improve the plan.
  template <class Step>
  void run_iteration(Step step) {
    for (; !controller.has_arrived(plan); plan.shift(problem.width())) step();
    controller.complete_trajectory(plan);
    controller.end_iteration(false);
    begin_iteration();
  }

  /// Converts the first `count` entries of a point to the user's units.
  VectorXd read(const double* point, int count = 2) const {
    return VectorXd::Map(point, count).cwiseProduct(VectorXd::Map(problem.units, count));
  }
  void write(const VectorXd& values, double* point) const {
    for (int i = 0; i < values.size(); ++i) point[i] = values[i] / problem.units[i];
  }

  /// The inputs of the first `steps` points, end to end.
  VectorXd inputs_of(const double* points, int steps) const {
    VectorXd inputs(steps * problem.inputs);
    for (int k = 0; k < steps; ++k, points += problem.width())
      inputs.segment(k * problem.inputs, problem.inputs) =
          read(points, problem.width()).tail(problem.inputs);
    return inputs;
  }

  /// Plans from `state` from now on, against an incumbent that costs `cost`.
  void start_at(const Vector2d& state, double cost = 1e4) const {
    write(state, plan.points);
    plan.cost_to_go[0] = cost;
  }

  std::vector<StoredState> stored_states() const {
    const SafeSet& set = controller.safe_set();
    std::vector<StoredState> all;
    for (int j = 0; j < controller.slot(); ++j) {
      for (int t = 0, source = j * problem.max_length; t < set.lengths[j]; ++t, ++source)
        all.push_back({read(set.point(problem, source)), set.cost_to_go[source], source});
    }
    return all;
  }

  HostMemory arrays;
  Lmpc problem;
  KnowledgeBlock knowledge{problem};
  ControllerBlock memory{problem};
  LmpcController<ScalarTeam> controller{{problem, knowledge.view, memory.view, 0, 0}};
  Plan plan{};
  Planner<ScalarTeam> planner = controller.planner(plan, Purpose::kSearch);
  const Evaluator<ScalarTeam>& model = planner.verifier.model;
};

/// The problem min sum q |x_k|^2 + r |u_k|^2 for x+ = A x + B u, as a QP in the inputs. Its
/// matrices act on the vector (u_0, ..., u_{K-1}, 1).
struct DenseMpc {
  DenseMpc(const MatrixXd& a, const MatrixXd& b, double q, double r, int horizon,
           const Vector2d& start)
      : size(horizon * b.cols()), states{MatrixXd::Zero(2, size + 1)} {
    states[0].col(size) = start;
    cost.diagonal().head(size).setConstant(r);
    for (int k = 0; k < horizon; ++k) {
      cost += q * states[k].transpose() * states[k];
      states.emplace_back(a * states[k]);
      states.back().middleCols(k * b.cols(), b.cols()) += b;
    }
  }

  /// Adds the constraint low <= row (u, 1) <= high.
  void limit(const MatrixXd& row, double low, double high) {
    limits.conservativeResize(limits.rows() + 1, size + 2);
    limits.bottomRows(1) << row.leftCols(size), low - row(0, size), high - row(0, size);
  }

  /// The least cost of a plan that ends at `end`, or infinity.
  double least_to(const Vector2d& end) const {
    return cost(size, size) +
           least_by_enumeration(cost.topLeftCorner(size, size), cost.topRightCorner(size, 1),
                                states.back().leftCols(size), end - states.back().col(size),
                                limits.leftCols(size), limits.col(size), limits.col(size + 1));
  }

  Eigen::Index size;
  std::vector<MatrixXd> states;  ///< x_0 to x_K.
  MatrixXd cost = MatrixXd::Zero(size + 1, size + 1);
  MatrixXd limits{0, size + 2};  ///< Each row holds a normal, a lower bound and an upper bound.
};

inline VectorXd with_one(const VectorXd& inputs) {
  return (VectorXd(inputs.size() + 1) << inputs, 1).finished();
}

/// A double integrator with a slow initial trajectory.
inline const std::string kCart = R"(
system = { states = ["x", "v"], inputs = ["a"], A = [[1, 1], [0, 1]], B = [[0], [1]], start = [-8, 0], target = [0, 0], input_min = -1, input_max = 1, state_max = { v = 2 } }
cost = { Q = 1, R = 4 }
mpc = { horizon = 4, tolerance = 0.1, initial_inputs = [[0.5], [0.5], [0], [0], [0], [0], [0], [0], [-0.5], [-0.5]] }
study = { iterations = 4 }
)";

inline DenseMpc dense_cart(const Vector2d& start, int horizon = 4) {
  DenseMpc qp(MatrixXd{{1, 1}, {0, 1}}, Vector2d(0, 1), 1, 4, horizon, start);
  for (int k = 0; k < horizon; ++k) {
    qp.limit(Eigen::RowVectorXd::Unit(horizon + 1, k), -1, 1);
    if (k > 0) qp.limit(qp.states[k].row(1), -kInfinity, 2);
  }
  return qp;
}

/// A single integrator in the plane. Its initial trajectory makes a wide detour by y = -6.
inline const std::string kPlane = R"(
system = { states = ["x", "y"], inputs = ["u", "v"], A = [[1, 0], [0, 1]], B = [[1, 0], [0, 1]], start = [-8, 0], target = [0, 0] }
cost = { Q = 0.1, R = 1 }
mpc = { horizon = 2, initial_inputs = [[1, -6], [3, 0], [3, 0], [1, 6]] }
)";

inline DenseMpc dense_plane(int horizon, const Vector2d& start = {-8, 0}) {
  return {MatrixXd::Identity(2, 2), MatrixXd::Identity(2, 2), 0.1, 1, horizon, start};
}

/// The plane with a point robot, for which g is minus the signed distance to the `obstacles`.
inline std::string plane_with(const std::string& obstacles) {
  return kPlane + "obstacle = [" + obstacles + R"(]
robot = [{ position = ["x", "y"] }]
risk = { beta = 0.5, ambiguity = "empirical", measure = "signed-distance" }
)";
}

/// A random box across the straight line from the start to the target.
struct RandomBox {
  explicit RandomBox(Random& random)
      : centre(random.near({-4, 0}, 1)), half(random.near({1.8, 2}, 0.8)) {}

  std::string scenario() const {
    return plane_with(fmt::format(R"({{ shape = "box", center = [{}, {}], size = [{}, {}] }})",
                                  centre[0], centre[1], 2 * half[0], 2 * half[1]));
  }

  /// The least cost of a plan that avoids the box. It tries all four sides at each stage.
  double least_to(const DenseMpc& qp, const Vector2d& end, std::size_t stage = 1) const {
    if (stage + 1 == qp.states.size()) return qp.least_to(end);
    double least = kInfinity;
    for (const int axis : {0, 1}) {
      for (const double sign : {-1, 1}) {
        DenseMpc side = qp;
        side.limit(sign * qp.states[stage].row(axis), sign * centre[axis] + half[axis], kInfinity);
        least = std::min(least, least_to(side, end, stage + 1));
      }
    }
    return least;
  }

  Vector2d centre;
  Vector2d half;
};

/// Two overlapping discs, which the disturbance moves along different axes.
inline const std::string kTwoDiscs = plane_with(R"(
  { shape = "ball", center = [-5, 0], radius = 1.5, shift = [0, 1] },
  { shape = "ball", center = [-3, 1], radius = 1, shift = [1, 0] })") +
                                     R"(
uncertainty = { support = [-1, -0.2, 0.3, 0.8], probabilities = [0.25, 0.25, 0.25, 0.25] }
)";

/// The CVaR of g among those discs, which is the mean of the worst two of the four outcomes.
inline double risk_of_two_discs(const Vector2d& at) {
  Vector g;
  for (const double w : {-1.0, -0.2, 0.3, 0.8})
    g.push_back(
        std::max(1.5 - (at - Vector2d(-5, w)).norm(), 1 - (at - Vector2d(w - 3, 1)).norm()));
  std::ranges::sort(g);
  return (g[2] + g[3]) / 2;
}

}  // namespace drmpc::planner_test
