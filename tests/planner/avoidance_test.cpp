// The search for a plan within the risk constraint, against closed forms and enumeration.
#include <set>

#include "tests/planner/fixture.hpp"

namespace drmpc::planner_test {
namespace {

/// A problem in the plane whose only terminal state is the target.
struct PlaneToTarget : Fixture {
  using Fixture::Fixture;

  /// Solves the relaxation, which leaves out the risk constraint.
  void relax(const Vector2d& start = {-8, 0}, double incumbent = 1e4) {
    start_at(start, incumbent);
    planner.bounds.set_last_candidate(0, planner.terminal.tail(problem, plan.length - 1));
    planner.bounds.screen(nullptr);
    relaxed.base = search.bounds.base[0];
    relaxed.solution = region.solver.start(0);
    planner.bounds.unconstrained_plan(0, relaxed.solution.point);
  }

  const SearchMemory& search = memory.view.planner.search;
  CuttingPlanes<ScalarTeam> region{model, {problem.condensed, search.qp}, search.cuts, plan};
  Relaxation relaxed{plan};
};

// With a horizon of 2 the only free state is x_1. The cost is then a constant plus
// 2.1 |x_1 - kBestMiddle|^2.
const Vector2d kBestMiddle(-8 / 2.1, 0);

std::string disc_at(const Vector2d& centre) {
  return plane_with(
      fmt::format(R"({{ shape = "ball", center = [{}, {}], radius = 2 }})", centre[0], centre[1]));
}

TEST(CuttingPlanes, SolveTheQpWithEveryFacetOfTheCvarConstraint) {
  const Vector support{0, 0.2, 0.5, 1};
  PlaneToTarget plane(kPlane + R"(
uncertainty = { support = [0, 0.2, 0.5, 1], probabilities = [0.25, 0.25, 0.25, 0.25] }
risk = { g = "y + w * x - 1 - w^2", beta = 0.5, ambiguity = "empirical" })",
                      {"mpc.horizon=3"});
  Random random;
  int binding = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const Vector2d start = random.near({1, 4}, 4);
    // The CVaR is within its limit if the mean of every two outcomes is.
    DenseMpc qp = dense_plane(3, start);
    for (const int stage : {1, 2}) {
      for (const double w : support) {
        for (const double other : support) {
          if (w < other)
            qp.limit(Eigen::RowVector2d(w + other, 2) * qp.states[stage], -kInfinity,
                     2 + w * w + other * other);
        }
      }
    }
    plane.relax(start);
    QpIterate& at = plane.relaxed.solution;
    plane.region.linearise(plane.model.stages_of(at.point, plane.plan));
    ASSERT_EQ(plane.region.solve(at, kInfinity), QpStatus::kSolved);
    EXPECT_NEAR(plane.relaxed.base + at.cost, qp.least_to({0, 0}), 1e-5);
    binding += at.cost > 0 ? 1 : 0;
  }
  EXPECT_GT(binding, 50);
}

TEST(ConvexDescent, SlidesRoundADiscToThePointNearestTheUnconstrainedOptimum) {
  Random random;
  for (int trial = 0; trial < 20; ++trial) {
    const double angle = random(0, 3);
    const double offset = random(0.4, 1.5);
    const Vector2d outwards(std::cos(angle), -std::sin(angle));
    const Vector2d centre = kBestMiddle - offset * outwards;
    PlaneToTarget plane(disc_at(centre), {"planner.polishes=30"});
    plane.relax({-8, 0}, 200);
    ConvexDescent<ScalarTeam> descent{plane.region, plane.planner.bounds, plane.search.descent,
                                      plane.relaxed};
    descent.now = {kInfinity, 1};  // It starts from the tangents at the initial trajectory.
    ASSERT_TRUE(descent.run());
    const Vector2d middle = plane.read(plane.search.descent.best + plane.problem.state_row(1));
    EXPECT_GE((middle - centre).norm(), 2);
    EXPECT_LT((middle - (centre + 2 * outwards)).norm(), 0.02);
    EXPECT_NEAR(descent.now.cost, 2.1 * (2 - offset) * (2 - offset), 1e-4);
  }
}

TEST(RaySampler, GivesSafeSeedsJustOutsideADiscOnAllSidesAndNearestFirst) {
  Random random;
  for (int trial = 0; trial < 10; ++trial) {
    const Vector2d centre = random.near(kBestMiddle, 0.9);
    PlaneToTarget plane(disc_at(centre), {"planner.samples=32"});
    plane.relax();
    const RaySampler<ScalarTeam> sampler{plane.model, plane.search.sampler, plane.plan,
                                         plane.planner.draws};
    sampler.sample(plane.relaxed.solution.point, /*stage=*/1, /*budget=*/1e3, /*fork=*/0);
    std::set<std::pair<bool, bool>> quadrants;
    int seeds = 0;
    for (double last = 0; sampler.take_nearest(0, plane.region, 1); ++seeds) {
      const double seed[]{*plane.region.seeds(0), *plane.region.seeds(1)};
      const Vector2d move = plane.read(seed) - kBestMiddle;
      const double along = move.normalized().dot(centre - kBestMiddle);
      const double exit =
          along + std::sqrt(along * along + 4 - (centre - kBestMiddle).squaredNorm());
      EXPECT_GE(move.norm(), std::max(exit, last) - 1e-9);
      EXPECT_LE(move.norm(), 1.3 * exit);  // Four bisections of a ratio of 64 leave 64^(1/16).
      last = move.norm();
      quadrants.emplace(move[0] > 0, move[1] > 0);
    }
    EXPECT_EQ(seeds, 32);
    EXPECT_EQ(quadrants.size(), 4);
  }
}

TEST(Branching, NearlyAlwaysFindsTheBestSideOfABoxAtEachStage) {
  Random random;
  int missed = 0;
  int other_side = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const RandomBox box(random);
    Fixture plane(box.scenario(), {"mpc.horizon=4", "planner.samples=64", "planner.seeds=8"});
    plane.planner.improve_to_own_end();
    const double best = box.least_to(dense_plane(4), {0, 0});
    EXPECT_GE(plane.plan.cost(), best - 1e-7) << "in trial " << trial;
    missed += plane.plan.cost() > best + 1e-5 ? 1 : 0;
    other_side += plane.read(plane.plan.points + 2 * 4)[1] > -0.1 ? 1 : 0;
  }
  EXPECT_LE(missed, 4) << "the sides come from random rays, so a few may be overlooked";
  EXPECT_GT(other_side, 20) << "some plans should leave the initial trajectory's homotopy class";
}

}  // namespace
}  // namespace drmpc::planner_test
