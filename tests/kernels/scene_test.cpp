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
  Matrix point(1, 13);
  point[0][0] = x;
  point[0][1] = y;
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

/// The peaks of many concave functions on [0, 1] at once, by ternary search.
template <class Function>
Vector peaks_of(Function values_at, int count) {
  Vector low(count, 0);
  Vector high(count, 1);
  for (int pass = 0; pass < 70; ++pass) {
    Vector early(count);
    Vector late(count);
    for (int i = 0; i < count; ++i) {
      early[i] = (2 * low[i] + high[i]) / 3;
      late[i] = (low[i] + 2 * high[i]) / 3;
    }
    const Vector at_early = values_at(early);
    const Vector at_late = values_at(late);
    for (int i = 0; i < count; ++i)
      (at_early[i] < at_late[i] ? low[i] = early[i] : high[i] = late[i]);
  }
  return values_at(low);
}

/// One robot and one obstacle, whose signed distance is convex along a segment and along a shift.
class OnePair : public testing::TestWithParam<std::pair<int, int>> {
 protected:
  OnePair() {
    scenario.geometry.robots.resize(1);
    scenario.geometry.obstacles = {scenario.geometry.obstacles[GetParam().second]};
    for (int i = 0; i < points.rows; i += 3)
      points[i][7 + i % 2] = points[i][i % 2];  // along an axis
    for (int i = 0; i < points.rows; i += 50) std::copy_n(points[i], 6, points[i] + 7);  // at rest
  }

  Vector g_at(const Matrix& at) const {
    return evaluate(cpu_probes().front(), scenario, at, at).g.values;
  }

  Scenario scenario = mixed_scene(GetParam().first, Measure::kSignedDistance, 1);
  Matrix points = random_states(600, 3);
};

TEST_P(OnePair, ASweptGIsThePeakOnTheSegmentAndItsTangentsTouchIt) {
  scenario.geometry.obstacles[0].velocity = Vector(scenario.geometry.axes, 0.2);
  const Vector expected = peaks_of(
      [&](const Vector& back) {
        Matrix between = points;
        for (int i = 0; i < points.rows; ++i) {
          for (int a = 0; a < 6; ++a) between[i][a] += back[i] * (points[i][7 + a] - points[i][a]);
          between[i][6] -= back[i];
        }
        return g_at(between);
      },
      points.rows);
  scenario.risk.between_steps = true;
  Matrix nudged = points;
  const Matrix nudges = random_states(points.rows, 4);
  for (std::size_t k = 0; k < nudged.values.size(); ++k)
    nudged.values[k] += k % 13 == 6 ? 0 : 1e-7 * nudges.values[k];
  for (const Probes& probes : cpu_probes()) {
    const SceneAnswer swept = evaluate(probes, scenario, points, points);
    const SceneAnswer beside = evaluate(probes, scenario, nudged, points);
    for (int i = 0; i < points.rows; ++i) {
      ASSERT_NEAR(swept.g[i][0], expected[i], 1e-10) << probes << ", segment " << i;
      ASSERT_TRUE(swept.near[i] == 1 || expected[i] <= scenario.risk.delta) << probes;
      if (i % 3 != 0 && i % 50 != 0) {
        ASSERT_NEAR(beside.bound[i][0], beside.g[i][0], 1e-10) << probes << ", segment " << i;
      }
    }
  }
}

TEST_P(OnePair, OverABinGIsAtLeastItsPeakAndInThePlaneNoMoreOutside) {
  const Matrix shift = scenario.geometry.obstacles[0].shift;
  const Vector expected = peaks_of(
      [&](const Vector& fraction) {
        Matrix seen = points;
        for (int i = 0; i < points.rows; ++i) {
          for (int a = 0; a < shift.rows; ++a) seen[i][a] -= shift[a][0] * (-1 + 4 * fraction[i]);
        }
        return g_at(seen);
      },
      points.rows);
  scenario.uncertainty.bin_min = Matrix(1, 1, -1);
  scenario.uncertainty.bin_max = Matrix(1, 1, 3);
  scenario.risk.within_bins = true;
  const Vector bound = g_at(points);
  for (int i = 0; i < points.rows; ++i) {
    ASSERT_GE(bound[i], expected[i] - 1e-10) << i;
    if (shift.rows == 2 && expected[i] < 0.3) {
      ASSERT_NEAR(bound[i], expected[i], 1e-10) << i;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, OnePair,
                         testing::Values(std::pair(2, 0), std::pair(2, 1), std::pair(2, 2),
                                         std::pair(3, 0), std::pair(3, 1)));

INSTANTIATE_TEST_SUITE_P(Measures, MixedScene,
                         testing::Combine(testing::Values(2, 3),
                                          testing::Values(Measure::kDistance,
                                                          Measure::kSignedDistance,
                                                          Measure::kPenetration)));

}  // namespace
}  // namespace drmpc
