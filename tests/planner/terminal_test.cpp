// The choice of a plan's terminal state, against dense QPs and linear programs.
#include <glpk.h>

#include <memory>
#include <numeric>

#include "tests/planner/fixture.hpp"

namespace drmpc::planner_test {
namespace {

/// The cart after two iterations, so that its safe set holds three trajectories.
struct TrainedCart : Fixture {
  TrainedCart() : Fixture(kCart) {
    for (int j = 0; j < 2; ++j) run_iteration([&] { planner.improve(); });
  }
};

TEST(TerminalBounds, EqualTheUnconstrainedCostAndNeverExceedTheConstrainedOne) {
  TrainedCart cart;
  const TerminalBounds<ScalarTeam>& bounds = cart.planner.bounds;
  const ActiveSetSolver<ScalarTeam>& solver = cart.planner.projection.solver;
  const TerminalStates& listed = bounds.candidates;
  Random random;
  int raised = 0;
  for (int trial = 0; trial < 10; ++trial) {
    const Vector2d start(random(-9, -4), random(-1, 1.5));
    const DenseMpc qp = dense_cart(start);
    DenseMpc unconstrained = qp;
    unconstrained.limits.resize(0, qp.size + 2);
    cart.start_at(start);
    bounds.screen(&cart.planner.terminal);

    // One candidate is solved, and its multipliers raise the bounds of all.
    const int solved = bounds.lowest().index;
    QpIterate at = solver.start(0);
    bounds.unconstrained_plan(solved, at.point);
    const bool is_feasible = solver.solve(at, cart.plan.cutoff()) == QpStatus::kSolved;
    bounds.raise_by_duality(solved, at);
    for (int entry = 0; entry < *listed.count; ++entry) {
      const double base = bounds.memory.base[entry];
      const double bound = bounds.memory.bound[entry];
      if (base == kInfinity) continue;
      const Vector2d end =
          cart.read(cart.planner.terminal.point(cart.problem, listed.source[entry]));
      const double exact = qp.least_to(end) + listed.cost_to_go[entry];
      EXPECT_NEAR(base, unconstrained.least_to(end) + listed.cost_to_go[entry], 1e-8);
      EXPECT_LE(bound, exact + 1e-7);
      EXPECT_TRUE(entry != solved || !is_feasible || bound > exact - 1e-6) << "a duality gap";
      raised += entry != solved && bound > base + 0.1 ? 1 : 0;
    }
  }
  EXPECT_GT(raised, 20);
}

TEST(BranchAndBound, FindsTheBestStoredStateEvenIfTheIncumbentIsBarelyWorse) {
  Random random;
  int feasible = 0;
  for (int trial = 0; trial < 20; ++trial) {
    TrainedCart cart;
    const Vector2d start(random(-11, 2), random(-1.5, 2));
    const DenseMpc qp = dense_cart(start);
    double best = kInfinity;
    for (const StoredState& end : cart.stored_states())
      best = std::min(best, qp.least_to(end.state) + end.cost_to_go);
    feasible += best < kInfinity ? 1 : 0;
    // A close incumbent makes the screening rule out nearly every state.
    cart.start_at(start, std::min(trial % 2 == 0 ? best + 0.01 : kInfinity, 1e4));
    const Proof proof = cart.planner.improve();
    EXPECT_NEAR(cart.plan.cost(), std::min(best, 1e4), 1e-6) << "in trial " << trial;
    EXPECT_NEAR(proof.bound, cart.plan.cost(), 1e-6);
    EXPECT_TRUE(proof.optimal);
  }
  EXPECT_GT(feasible, 10);
}

TEST(Projection, MovesDisturbedInputsToTheNearestPlanWithTheSameEnd) {
  Random random;
  int saturated = 0;
  for (int trial = 0; trial < 20; ++trial) {
    Fixture cart(kCart);
    const StoredState end = cart.stored_states()[5 + trial % 2];
    Vector points(cart.plan.points, cart.plan.points + 4 * 3);
    for (int k = 0; k < 4; ++k) points[3 * k + 2] = random(-1, 1) / cart.problem.units[2];
    cart.start_at({-8, 0});
    ASSERT_EQ(cart.planner.projection(end.source, &points[2], 0).kind, Verdict::kSettled);

    // Distance is measured by the Hessian of the cost.
    DenseMpc qp = dense_cart({-8, 0});
    MatrixXd change = MatrixXd::Identity(4, 5);
    change.col(4) = -cart.inputs_of(points.data(), 4);
    qp.cost = change.transpose() * qp.cost.topLeftCorner(4, 4) * change;
    const VectorXd found = with_one(cart.inputs_of(cart.plan.points, 4));
    EXPECT_LT((qp.states[4] * found - end.state).norm(), 1e-8);
    EXPECT_NEAR(found.dot(qp.cost * found), qp.least_to(end.state), 1e-7);
    saturated += found.head(4).cwiseAbs().maxCoeff() > 1 - 1e-9 ? 1 : 0;
  }
  EXPECT_GT(saturated, 0);
}

/// The least gradient . u + sum a_m Q(s_m), over the plans within the limits of `qp` that end at a
/// convex combination sum a_m s_m of the `ends`.
double least_over_hull(const DenseMpc& qp, const VectorXd& gradient,
                       const std::vector<StoredState>& ends) {
  const std::unique_ptr<glp_prob, void (*)(glp_prob*)> owner(glp_create_prob(), glp_delete_prob);
  glp_prob* lp = owner.get();
  const auto limits = static_cast<int>(qp.limits.rows());
  glp_add_rows(lp, limits + 3);
  for (int i = 0; i < limits; ++i) {
    const double low = qp.limits(i, qp.size);
    const double high = qp.limits(i, qp.size + 1);
    glp_set_row_bnds(lp, i + 1, low == high ? GLP_FX : GLP_DB, std::max(low, -100.0), high);
  }
  const VectorXd fixed = with_one(qp.states.back().col(qp.size));
  for (int i = 0; i < 3; ++i) glp_set_row_bnds(lp, limits + i + 1, GLP_FX, fixed[i], fixed[i]);
  std::vector<int> rows(limits + 4);
  std::iota(rows.begin(), rows.end(), 0);
  VectorXd column(limits + 4);  // GLPK counts from 1, and ignores the first entry.
  const auto add_column = [&](double cost, int kind) {
    const int j = glp_add_cols(lp, 1);
    glp_set_col_bnds(lp, j, kind, 0, 0);
    glp_set_obj_coef(lp, j, cost);
    glp_set_mat_col(lp, j, limits + 3, rows.data(), column.data());
  };
  for (int j = 0; j < qp.size; ++j) {
    column << 0, qp.limits.col(j), -qp.states.back().col(j), 0;
    add_column(gradient[j], GLP_FR);
  }
  for (const StoredState& end : ends) {
    column << VectorXd::Zero(limits + 1), end.state, 1;
    add_column(end.cost_to_go, GLP_LO);
  }
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  return glp_simplex(lp, &settings) == 0 && glp_get_status(lp) == GLP_OPT ? glp_get_obj_val(lp)
                                                                          : kNan;
}

// A point of a convex problem is optimal if it also minimises the cost's tangent there.
TEST(ConvexHull, FindsPlansThatALinearProgramCannotImprove) {
  int between_states = 0;
  int unproven = 0;
  for (const int horizon : {2, 3, 4}) {
    Fixture cart(kCart, {"mpc.terminal='convex'", fmt::format("mpc.horizon={}", horizon)});
    for (int j = 0; j < 3; ++j) {
      cart.run_iteration([&] {
        const Plan& plan = cart.plan;
        const int last = std::min(horizon, plan.length - 1);
        std::vector<StoredState> ends = cart.stored_states();
        ends.push_back({cart.read(plan.points + 3 * last), plan.cost_to_go[last], 0});
        const Proof proof = cart.planner.improve();
        unproven += proof.optimal ? 0 : 1;

        DenseMpc qp = dense_cart(cart.read(plan.points), horizon);
        const VectorXd u = with_one(cart.inputs_of(plan.points, horizon));
        const VectorXd gradient = 2 * qp.cost.topRows(horizon) * u;
        const double least = least_over_hull(qp, gradient, ends);
        // With the inputs fixed at the plan's, the program gives the barycentric cost-to-go.
        qp.limits = MatrixXd::Identity(horizon, horizon + 2);
        qp.limits.rightCols(2) << u.head(horizon), u.head(horizon);
        const double barycentric = least_over_hull(qp, VectorXd::Zero(horizon), ends);
        EXPECT_NEAR(gradient.dot(u.head(horizon)) + barycentric, least, 1e-5) << plan.step;
        EXPECT_LE(plan.cost(), u.dot(qp.cost * u) + barycentric + 1e-5);
        EXPECT_LE(proof.bound, u.dot(qp.cost * u) + barycentric + 1e-5);
        const Vector2d reached = qp.states.back() * u;
        const auto is_far = [&](const StoredState& end) {
          return (end.state - reached).norm() > 0.01;
        };
        between_states += std::ranges::all_of(ends, is_far) ? 1 : 0;
      });
    }
  }
  EXPECT_GT(between_states, 10);
  EXPECT_LE(unproven, 6) << "rounding may defeat the proof in a few steps near the target";
}

}  // namespace
}  // namespace drmpc::planner_test
