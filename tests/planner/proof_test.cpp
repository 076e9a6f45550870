// The proof of optimality among obstacles, against the risk in closed form and enumeration.
#include "tests/planner/fixture.hpp"

namespace drmpc::planner_test {
namespace {

Vector2d unsafe_state(Random& random) {
  for (;;) {
    Vector2d state = random.near({-4, 0}, 3);
    if (risk_of_two_discs(state) > 0.01) return state;
  }
}

TEST(Minorant, IsConcaveAndTouchesTheRiskFromBelow) {
  const Fixture plane(kTwoDiscs, {"planner.gap=0.01"});
  Minorant<ScalarTeam> minorant{plane.model, plane.memory.view.planner.prover.splitting.minorant};
  const auto value = [&](const Vector2d& state) {
    plane.write(state, plane.model.point().data);
    return minorant.excess() * plane.problem.risk_unit;
  };
  Random random;
  for (int trial = 0; trial < 50; ++trial) {
    const Vector2d touched = unsafe_state(random);
    plane.write(touched, plane.model.point().data);
    ASSERT_TRUE(minorant.touch());
    EXPECT_NEAR(value(touched), risk_of_two_discs(touched), 1e-8);
    for (int probe = 0; probe < 50; ++probe) {
      const Vector2d one = random.near(touched, 3);
      const Vector2d other = random.near(touched, 3);
      ASSERT_LE(value(one), risk_of_two_discs(one) + 1e-8);
      ASSERT_GE(value((one + other) / 2), (value(one) + value(other)) / 2 - 1e-8);
    }
  }
}

/// Whether a plan with these rows meets all the constraints of some branch.
bool is_in_a_branch(Disjunction split, const double* rows) {
  double scratch[kMostAxes];
  for (split.branch = 0; split.branch < split.branches; ++split.branch) {
    bool is_inside = true;
    split.for_constraints(ScalarTeam{}, scratch, [&](const double* weights, double bound) {
      double sum = 0;
      for (int c = 0; c < split.size; ++c) sum += weights[c] * rows[split.rows[c]];
      is_inside = is_inside && sum <= bound + 1e-9;
    });
    if (is_inside) return true;
  }
  return false;
}

TEST(Splitter, MakesADisjunctionThatCutsOffAnUnsafeStateAndNoSafeOne) {
  const Fixture plane(kTwoDiscs, {"planner.gap=0.01"});
  Random random;
  int with_a_wide_axis = 0;
  for (int trial = 0; trial < 100; ++trial) {
    double rows[6]{};  // u_0, x_1, u_1
    const Vector2d centre = unsafe_state(random);
    plane.write(centre, rows + 2);
    Disjunction split{};
    Splitter<ScalarTeam> splitter{
        plane.model, plane.memory.view.planner.prover.splitting, split, rows + 2, 1, 1};
    ASSERT_TRUE(splitter.split(/*budget=*/std::pow(10, random(-2, 1))));
    const bool is_wide = split.axes[0].reach + split.axes[1].reach > 0;
    with_a_wide_axis += is_wide ? 1 : 0;
    EXPECT_FALSE(is_in_a_branch(split, rows));

    // The risk falls by at most 1 for each unit of distance, so a disc of that radius is unsafe.
    // The cuts should remove at least the square inside it.
    const double depth = risk_of_two_discs(centre);
    for (int probe = 0; probe < 1000; ++probe) {
      const Vector2d state = random.near(centre, probe % 2 == 0 ? 3 : 2 * depth);
      plane.write(state, rows + 2);
      const bool is_kept = is_in_a_branch(split, rows);
      ASSERT_TRUE(is_kept || risk_of_two_discs(state) > 0) << "in trial " << trial;
      ASSERT_TRUE(!is_kept || is_wide || (state - centre).norm() > 0.65 * depth);
    }
  }
  EXPECT_GT(with_a_wide_axis, 10);
  EXPECT_LT(with_a_wide_axis, 90);
}

TEST(Prover, BracketsTheOptimumRoundABoxOrAdmitsThatItRanOutOfNodes) {
  constexpr double kGap = 1e-3;
  Random random;
  int unproven = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const RandomBox box(random);
    for (const int nodes : {5000, 4}) {
      Fixture plane(box.scenario(), {"mpc.horizon=4", fmt::format("planner.gap={}", kGap)});
      // Turns off branching, so the prover must find the plan.
      plane.problem.effort.candidates = 0;
      plane.problem.effort.nodes = nodes;
      double best = kInfinity;
      for (const StoredState& end : plane.stored_states())
        best = std::min(best, box.least_to(dense_plane(4), end.state) + end.cost_to_go);
      const Proof proof = plane.planner.improve();
      EXPECT_LE(proof.bound, best + 1e-7) << "in trial " << trial;
      EXPECT_GE(plane.plan.cost(), best - 1e-7);
      EXPECT_EQ(proof.optimal, proof.bound >= (1 - kGap) * plane.plan.cost());
      EXPECT_TRUE(proof.optimal || nodes == 4);
      unproven += proof.optimal ? 0 : 1;
    }
  }
  EXPECT_GT(unproven, 20);
}

}  // namespace
}  // namespace drmpc::planner_test
