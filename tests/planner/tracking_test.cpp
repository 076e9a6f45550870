// The tracker and the fallback, against least squares and closed forms.
#include "tests/planner/fixture.hpp"

namespace drmpc::planner_test {
namespace {

/// A controller whose plant is at `start`, away from the start of the initial trajectory.
struct OffThePlan : Fixture {
  OffThePlan(const std::string& text, const Vector2d& start,
             const std::vector<std::string>& overrides = {})
      : Fixture(text, overrides) {
    write(start, state);
  }

  Vector2d state_at(const double* points, int k) const {
    return read(points + k * problem.width());
  }

  double state[4]{};
  int steps = tracked_steps(problem);
  const FallbackMemory& own = memory.view.fallback;
  Tracker<ScalarTeam> tracker{model, own.tracker, *problem.user, plan, state, steps};
  RiskExcess<ScalarTeam> risk{model, own.excess, steps, 0};
  Fallback<ScalarTeam> fallback{tracker, risk, own};
};

TEST(Tracker, SolvesTheLeastSquaresProblemWhereNoLimitBinds) {
  Random random;
  for (int trial = 0; trial < 10; ++trial) {
    const Vector2d offset = random.near({0, 0}, 0.2);
    const OffThePlan cart(kCart, Vector2d(-8, 0) + offset);
    const int steps = cart.steps;
    // The error from the plan follows the same dynamics. Each entry is weighted by its scale.
    const DenseMpc error = dense_cart(offset, steps);
    const VectorXd weights = cart.read(cart.problem.scales, 3).array().pow(-2);
    MatrixXd cost =
        Tracker<ScalarTeam>::kInputWeight * weights[2] * MatrixXd::Identity(steps + 1, steps + 1);
    for (const MatrixXd& state : error.states)
      cost += state.transpose() * (weights.head(2).asDiagonal() * state);
    const MatrixXd hessian = cost.topLeftCorner(steps, steps);
    VectorXd expected = hessian.partialPivLu().solve(VectorXd(-cost.col(steps).head(steps)));
    expected.head(cart.plan.length) += cart.inputs_of(cart.plan.points, cart.plan.length);

    cart.tracker.follow_plan(steps, kInfinity);
    EXPECT_LT((cart.inputs_of(cart.own.tracker.trial, steps) - expected).norm(), 1e-8);
  }
}

TEST(RiskExcess, MatchesTheCvarAndItsFiniteDifferences) {
  const OffThePlan plane(kTwoDiscs, {-8, 0});
  const double unit = plane.problem.risk_unit;
  Random random;
  Vector points(4 * (plane.steps + 1));
  int unsafe = 0;
  for (int trial = 0; trial < 10; ++trial) {
    for (int k = 0; k <= plane.steps; ++k) plane.write(random.near({-4, 0}, 2.5), &points[4 * k]);
    plane.risk.measure(points.data());
    const Vector measured(plane.risk.excess(), plane.risk.excess() + plane.steps);
    plane.risk.linearise(0, points.data(), points.data());
    for (int k = 0; k < plane.steps; ++k) {
      const Vector2d state = plane.state_at(points.data(), k + 1);
      const double risk = risk_of_two_discs(state) / unit;
      EXPECT_NEAR(measured[k], std::max(risk, 0.0), 1e-8);
      EXPECT_NEAR(plane.risk.excess()[k], std::max(risk + plane.risk.kMargin, 0.0), 1e-8);
      for (int c = 0; c < 2 && risk > 0; ++c, ++unsafe) {
        const Vector2d step = 1e-6 * plane.problem.units[c] * Vector2d::Unit(c);
        const double rise = risk_of_two_discs(state + step) - risk_of_two_discs(state - step);
        EXPECT_NEAR(plane.risk.derivatives(c)[k], rise / unit / 2e-6, 1e-6);
      }
    }
  }
  EXPECT_GT(unsafe, 50);
}

// The risk constraint is v <= 1.5. Far behind its plan, the cart should get to that speed as fast
// as the input limit allows, from above or from below, and then keep it.
TEST(Fallback, ChasesAPlanAtTheHighestSafeSpeed) {
  for (const double speed : {-1.2, 0.3, 1.5, 1.9, 3.8}) {
    OffThePlan cart(kCart + R"(risk = { g = "v - 1.5", beta = 0.5, ambiguity = "robust" })",
                    {-25, speed});
    cart.fallback.solve();
    for (int k = 1; k <= 8; ++k) {
      const double found = cart.state_at(cart.fallback.best, k)[1];
      const double expected = std::clamp(1.5, speed - k, speed + k);
      EXPECT_NEAR(found, expected, 0.02) << "from " << speed << " at step " << k;
      EXPECT_LE(found, std::max(expected, 1.5) + 1e-6) << "from " << speed << " at step " << k;
    }
  }
}

TEST(Fallback, GoesRoundObstaclesThatTheTrackerAloneWouldHit) {
  // With limited inputs, the straight path back to the plan takes several steps through the discs.
  const std::vector<std::string> limited{
      "system.input_min=-1", "system.input_max=1",
      "mpc.initial_inputs=[[0,-1],[1,-1],[1,-1],[1,0],[1,0],[1,0],[1,1],[1,1],[1,1]]"};
  Random random;
  int blocked = 0;
  int arrived = 0;
  for (int trial = 0; trial < 10; ++trial) {
    OffThePlan plane(kTwoDiscs, random.near({-5.5, 3.5}, 0.7), limited);
    const auto highest_risk = [&](const double* points) {
      double highest = -kInfinity;
      for (int k = 1; k <= plane.steps; ++k)
        highest = std::max(highest, risk_of_two_discs(plane.state_at(points, k)));
      return highest;
    };
    plane.tracker.follow_plan(plane.steps, kInfinity);
    blocked += highest_risk(plane.fallback.trial) > 0.1 ? 1 : 0;
    plane.fallback.solve();
    EXPECT_LE(highest_risk(plane.fallback.best), 1e-8) << "in trial " << trial;
    arrived += plane.state_at(plane.fallback.best, plane.steps).norm() < 0.01 ? 1 : 0;
  }
  EXPECT_GT(blocked, 5);
  EXPECT_GT(arrived, 5) << "it may stop before the discs, but should mostly get past them";
}

}  // namespace
}  // namespace drmpc::planner_test
