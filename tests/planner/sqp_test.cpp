// The nonlinear planner on a pendulum, against finite differences, dense QPs and a grid search.
#include <utility>

#include "tests/planner/fixture.hpp"

namespace drmpc::planner_test {
namespace {

using Eigen::Vector3d;

constexpr double kMostTorque = 2;

// A point is (angle, speed, torque).
Vector2d pendulum_step(const Vector3d& p) {
  return {p[0] + 0.5 * p[1], p[1] + 0.5 * (p[2] - std::sin(p[0]))};
}
double pendulum_cost(const Vector3d& p) { return p.squaredNorm() + 0.5 * p[0] * p[2]; }

/// The torque that takes a state to `speed` in one step.
double torque_for(const Vector2d& state, double speed) {
  return 2 * (speed - state[1]) + std::sin(state[0]);
}

/// Its initial trajectory lowers the angle from 3 to 0 at a steady, slow speed.
std::string pendulum_scenario() {
  std::string inputs;
  Vector2d state(3, 0);
  for (int t = 0; t <= 12; ++t) {
    const double torque = torque_for(state, t < 12 ? -0.5 : 0);
    inputs += fmt::format("[{}],", torque);
    state = pendulum_step({state[0], state[1], torque});
  }
  return R"toml(
system = { states = ["x", "v"], inputs = ["u"], next = { x = "x + 0.5 * v", v = "v + 0.5 * (u - sin(x))" }, start = [3, 0], target = [0, 0], input_min = -2, input_max = 2 }
cost = { stage = "x^2 + v^2 + u^2 + 0.5 * x * u" }
study = { iterations = 4 }
mpc = { horizon = 3, tolerance = 0.1, initial_inputs = [)toml" +
         inputs + "] }";
}

/// The least cost of three steps between two states, or infinity. The first torque determines the
/// other two, and is searched on ever finer grids.
double least_on_a_grid(const Vector2d& start, const Vector2d& end) {
  const auto cost_of = [&](double torque) {
    double sum = 0;
    Vector2d state = start;
    for (int k = 0; k < 3; ++k) {
      if (std::abs(torque) > kMostTorque + 1e-9) return kInfinity;
      sum += pendulum_cost({state[0], state[1], torque});
      state = pendulum_step({state[0], state[1], torque});
      torque = torque_for(state, k == 0 ? 2 * (end[0] - state[0]) - state[1] : end[1]);
    }
    return sum;
  };
  std::pair best(kInfinity, 0.0);
  for (const double spacing : {2e-3, 2e-6}) {
    const double centre = best.second;
    for (int i = -1000; i <= 1000; ++i)
      best = std::min(best, {cost_of(centre + i * spacing), centre + i * spacing});
  }
  return best.first;
}

struct Pendulum : Fixture {
  Pendulum() : Fixture(pendulum_scenario()) {}

  /// The first four points of the plan, with noise on all but the first and last states.
  Vector disturbed(Random& random, double noise) const {
    Vector points(plan.points, plan.points + 4 * 3);
    for (int i = 2; i < 3 * 3; ++i) points[i] += random(-noise, noise) / problem.units[i % 3];
    return points;
  }

  /// The dynamics and the cost in the kernels' units, as the entries of one vector.
  Vector3d evaluate(const Vector3d& point) const {
    Vector3d value(0, 0, pendulum_cost(read(point.data(), 3)));
    write(pendulum_step(read(point.data(), 3)), value.data());
    return value;
  }

  /// The Jacobian of `evaluate`, by central differences.
  MatrixXd jacobian(const Vector3d& point) const {
    MatrixXd result(3, 3);
    for (int j = 0; j < 3; ++j) {
      const Vector3d step = 1e-4 * Vector3d::Unit(j);
      result.col(j) = (evaluate(point + step) - evaluate(point - step)) / 2e-4;
    }
    return result;
  }

  /// The first-order model of the dynamics at `point`, which acts on (its change, 1). It gives the
  /// change of the state that follows in memory.
  MatrixXd linear_model(const double* point) const {
    MatrixXd result(2, 4);
    result << jacobian(Vector3d(point)).topRows(2),
        evaluate(Vector3d(point)).head(2) - Vector2d(point + 3);
    return result;
  }

  /// The cost at `point`, as a quadratic form in (its change, 1).
  MatrixXd quadratic_model(const double* point) const {
    const Vector3d at(point);
    const MatrixXd gradient = jacobian(at).row(2);
    MatrixXd result(4, 4);
    for (int j = 0; j < 3; ++j)
      result.row(j) << (jacobian(at + Vector3d::Unit(j)).row(2) - gradient) / 2, gradient(j) / 2;
    result.row(3) << gradient / 2, evaluate(at)[2];
    return result;
  }

  double largest_defect(const double* points) const {
    double largest = 0;
    for (int k = 0; k < 3; ++k)
      largest = std::max(largest, linear_model(points + 3 * k).col(3).cwiseAbs().maxCoeff());
    return largest;
  }

  const SqpMemory& own = memory.view.planner.nonlinear.sqp;
  Sqp<ScalarTeam> sqp = planner.nonlinear.sqp_for(3, 3);
  Condenser<ScalarTeam> condenser{sqp.verifier.model, own.condensing, own.model};
};

TEST(Linearisation, MatchesFiniteDifferencesAlongAGuessWithDefects) {
  const Pendulum pendulum;
  const CondensingMemory& memory = pendulum.own.condensing;
  const LqStages& lq = memory.lq;
  double no_damping[3]{};
  const Linearisation<ScalarTeam> linearisation{pendulum.model, lq, memory.secant, no_damping,
                                                memory.output_rows};
  const auto matrix = [&](const double* entries, int rows) -> MatrixXd {
    return MatrixXd::Map(entries, lq.side, rows).topRows(4).transpose();
  };
  Random random;
  for (int trial = 0; trial < 10; ++trial) {
    const Vector guess = pendulum.disturbed(random, 2);
    ASSERT_TRUE(linearisation.linearise_dynamics(guess.data(), 3));
    ASSERT_TRUE(linearisation.approximate_cost(guess.data()));
    for (int k = 0; k < 3; ++k) {
      EXPECT_LT((matrix(lq.dynamics_of(k), 2) - pendulum.linear_model(&guess[3 * k])).norm(), 1e-6);
      EXPECT_LT((matrix(lq.cost_of(k), 4) - pendulum.quadratic_model(&guess[3 * k])).norm(), 1e-6);
    }
  }
}

TEST(Condensing, GivesTheOptimaOfTheUncondensedQp) {
  constexpr double kDamping = 0.3;
  Pendulum pendulum;
  Random random;
  int saturated = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const Vector guess = pendulum.disturbed(random, 0.5);
    const Vector2d moved_end =
        random.near({-0.5, 0}, 0.3).cwiseQuotient(Vector2d(pendulum.problem.units));
    // The variables are the changes of (x_0, u_0, ..., x_3), followed by a constant 1. The
    // equalities are x_0, the three steps, and x_3.
    MatrixXd cost = MatrixXd::Zero(12, 12);
    MatrixXd equal = MatrixXd::Zero(10, 12);
    MatrixXd torques = MatrixXd::Zero(3, 11);
    equal.topLeftCorner(2, 2).setIdentity();
    equal.bottomRightCorner(2, 3) << MatrixXd::Identity(2, 2), -moved_end;
    for (int k = 0; k < 3; ++k) {
      MatrixXd pick = MatrixXd::Zero(4, 12);
      pick.block(0, 3 * k, 3, 3).setIdentity();
      pick(3, 11) = 1;
      MatrixXd stage = pendulum.quadratic_model(&guess[3 * k]);
      for (int i = 0; i < 3; ++i) stage(i, i) += kDamping / std::pow(pendulum.problem.scales[i], 2);
      cost += pick.transpose() * stage * pick;
      equal.middleRows(2 + 2 * k, 2) = pendulum.linear_model(&guess[3 * k]) * pick;
      equal.block(2 + 2 * k, 3 * k + 3, 2, 2) -= MatrixXd::Identity(2, 2);
      torques(k, 3 * k + 2) = pendulum.problem.units[2];
    }
    const auto least = [&](int equalities, double most) {
      const VectorXd guessed = pendulum.inputs_of(guess.data(), 3);
      return cost(11, 11) + least_by_enumeration(cost.topLeftCorner(11, 11), cost.col(11).head(11),
                                                 equal.topLeftCorner(equalities, 11),
                                                 -equal.col(11).head(equalities), torques,
                                                 -most - guessed.array(), most - guessed.array());
    };

    const double free =
        pendulum.condenser.condense(guess.data(), {kDamping}, 100, pendulum.sqp.ocp.condensed);
    EXPECT_NEAR(free, least(8, kInfinity), 1e-5);
    const LocalModel& local = pendulum.own.model;
    const auto gap = [&](int i) { return guess[9 + i] + moved_end[i] - local.free_end[i]; };
    QpIterate at{};
    const bool is_reached = pendulum.sqp.restoration.reach(local, gap, local.origin, 1e3, at);
    const double to_end = free + Vector2d(pendulum.own.restoration.terms).squaredNorm();
    EXPECT_NEAR(to_end, least(10, kInfinity), 1e-5);
    EXPECT_NEAR(is_reached ? to_end + at.cost : 1e3, std::min(least(10, kMostTorque), 1e3), 1e-5);
    saturated += is_reached && at.cost > 1e-3 ? 1 : 0;
  }
  EXPECT_GT(saturated, 0);
}

TEST(Restoration, ShrinksTheTrueDefectsTenfoldInEachPass) {
  Pendulum pendulum;
  const Sqp<ScalarTeam>& sqp = pendulum.sqp;
  const double* points = sqp.verifier.trial.points;
  pendulum.condenser.condense(pendulum.plan.points, {0.01}, 100, pendulum.sqp.ocp.condensed);
  Random random;
  for (int trial = 0; trial < 10; ++trial) {
    const Vector guess = pendulum.disturbed(random, 0.1);
    sqp.verifier.assemble(&guess[2], &guess[9]);
    for (double defect = pendulum.largest_defect(points); defect > 1e-11;) {
      ASSERT_NEAR(sqp.restoration.find_defects(), defect, 1e-12);
      const double* rows = sqp.restoration.correct(pendulum.own.model);
      ASSERT_NE(rows, nullptr);
      sqp.verifier.assemble(rows, &guess[9]);
      const double before = std::exchange(defect, pendulum.largest_defect(points));
      ASSERT_LT(defect, before / 10);
    }
  }
}

TEST(Sqp, ReachesTheGridsOptimumFromAnInfeasibleGuess) {
  Random random;
  int feasible = 0;
  for (int trial = 0; trial < 30; ++trial) {
    Pendulum pendulum;
    const StoredState end = pendulum.stored_states()[3 + trial % 5];
    const Vector2d start = random.near({3, -0.3}, 0.4);
    pendulum.start_at(start, 200);
    const Vector guess = pendulum.disturbed(random, 0.5);
    pendulum.sqp.solve(end.source, guess.data(), &guess[2], kInfinity);
    const double best = least_on_a_grid(start, end.state) + end.cost_to_go;
    EXPECT_NEAR(pendulum.plan.cost(), std::min(best, 200.0), 1e-3) << "in trial " << trial;
    feasible += best < kInfinity ? 1 : 0;
  }
  EXPECT_GT(feasible, 15);
  EXPECT_LT(feasible, 30) << "some ends should be out of reach";
}

TEST(NonlinearSearch, FindsTheGridsBestPlanToAnyStoredState) {
  Pendulum pendulum;
  for (int j = 0; j < 3; ++j) {
    pendulum.run_iteration([&] {
      const Vector2d state = pendulum.read(pendulum.plan.points);
      double best = pendulum.plan.cost();
      for (const StoredState& end : pendulum.stored_states())
        best = std::min(best, least_on_a_grid(state, end.state) + end.cost_to_go);
      pendulum.planner.improve();
      EXPECT_NEAR(pendulum.plan.cost(), best, 1e-3) << j << " at step " << pendulum.plan.step;
    });
  }
}

}  // namespace
}  // namespace drmpc::planner_test
