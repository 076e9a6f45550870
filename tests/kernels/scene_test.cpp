#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/random_scene.hpp"

namespace drmpc {
namespace {

/// Minus g for a point robot at (x, y) and one obstacle of the mixed scene, with no clearance.
double signed_distance(const Probes& probes, int obstacle, double x, double y) {
  Scenario scenario = mixed_scene(2, Measure::kSignedDistance, 1);
  scenario.risk.clearance = 0;
  scenario.geometry.robots = {{{0, 1}, 0}};
  scenario.geometry.obstacles = {scenario.geometry.obstacles[obstacle]};
  Matrix point(1, 2);
  point.values = {x, y};
  return -evaluate(probes, scenario, point, point).g[0][0];
}

TEST(Scene, GivesKnownDistances) {
  for (const Probes& probes : cpu_probes()) {
    SCOPED_TRACE(probes.name);
    EXPECT_NEAR(signed_distance(probes, 0, 4.7, 5.7), 5, 1e-14);      // off the box's corner
    EXPECT_NEAR(signed_distance(probes, 0, 1.2, -1), 1.3, 1e-14);     // off its side
    EXPECT_NEAR(signed_distance(probes, 0, 1.5, 0.9), -0.2, 1e-14);   // inside
    EXPECT_NEAR(signed_distance(probes, 1, 2, 3), 4.2, 1e-14);        // off the ball
    EXPECT_NEAR(signed_distance(probes, 1, -1, -1), -0.8, 1e-14);     // at its centre
    EXPECT_NEAR(signed_distance(probes, 2, -2, -7), 5, 1e-14);        // off the triangle's corner
    EXPECT_NEAR(signed_distance(probes, 2, 2.4, -1.6), 1, 1e-14);     // off its long side
    EXPECT_NEAR(signed_distance(probes, 2, 1.4, -2.6), -0.4, 1e-14);  // at its incentre
  }
}

class MixedScene : public testing::TestWithParam<std::tuple<int, Measure>> {
 protected:
  Scenario scenario = mixed_scene(std::get<0>(GetParam()), std::get<1>(GetParam()), 5);
  Matrix points = random_states(3001, 1);
};

TEST_P(MixedScene, TangentsBoundGFromAboveAndTouchItAtTheAnchor) {
  for (const Probes& probes : cpu_probes()) {
    const SceneAnswer apart = evaluate(probes, scenario, points, random_states(points.rows, 2));
    const SceneAnswer together = evaluate(probes, scenario, points, points);
    for (std::size_t i = 0; i < apart.g.values.size(); ++i) {
      ASSERT_GE(apart.bound.values[i], apart.g.values[i] - 1e-13) << probes;
      ASSERT_NEAR(together.bound.values[i], together.g.values[i], 1e-13) << probes;
    }
  }
}

TEST_P(MixedScene, OnlyStatesThatAreSafeForEverySupportPointAreSkipped) {
  for (const Probes& probes : cpu_probes()) {
    const SceneAnswer answer = evaluate(probes, scenario, points, points);
    EXPECT_GT(std::ranges::count(answer.near, 0), 100);
    for (int i = 0; i < points.rows; ++i) {
      if (answer.near[i] == 1) continue;
      ASSERT_LE(*std::max_element(answer.g[i], answer.g[i] + 5), scenario.risk.delta) << probes;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Measures, MixedScene,
                         testing::Combine(testing::Values(2, 3),
                                          testing::Values(Measure::kDistance,
                                                          Measure::kSignedDistance,
                                                          Measure::kPenetration)));

}  // namespace
}  // namespace drmpc
