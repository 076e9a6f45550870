// Seeded random states among obstacles of every shape.
#pragma once

#include <random>

#include "host/model/constraint_view.hpp"
#include "tests/support/probes.hpp"

namespace drmpc {

/// Two robots, and a box, a ball and (in 2-D) a triangle, which `support` values of w move.
inline Scenario mixed_scene(int axes, Measure measure, int support) {
  Scenario scenario;
  scenario.system.state_names.resize(6);
  scenario.risk.measure = measure;
  scenario.risk.clearance = 0.1;
  scenario.risk.delta = measure == Measure::kPenetration ? 0.1 : 0;
  scenario.uncertainty.support = Matrix(support, 1);
  for (int l = 0; l < support; ++l) scenario.uncertainty.support[l][0] = std::sin(l);
  Geometry& geometry = scenario.geometry;
  geometry.axes = axes;
  geometry.robots = {{{0, 1, 2}, 0.2}, {{5, 4, 3}, 0}};
  const Vector none(axes);
  geometry.obstacles = {{Vector(axes, 1), Vector(axes, 0.7), 0, {}, Matrix(axes, 1, 0.3)},
                        {Vector(axes, -1), none, 0.8, {}, Matrix(axes, 1, -0.2)}};
  if (axes == 2) {
    const std::vector<Edge> edges{
        {{1, -3}, {1, 0}, 1.6}, {{2.6, -3}, {-0.8, 0.6}, 2}, {{1, -1.8}, {0, -1}, 1.2}};
    geometry.obstacles.push_back({none, none, 0, edges, Matrix(axes, 1, 0.1)});
  }
  return scenario;
}

/// Points: six states, the time, and the states of the step before.
inline Matrix random_states(int count, unsigned seed) {
  std::mt19937 random(seed);
  Matrix states(count, 13);
  for (double& value : states.values)
    value = std::uniform_real_distribution<double>(-3.5, 3.5)(random);
  return states;
}

struct SceneAnswer {
  Matrix g;
  Matrix bound;
  Vector near;
};

inline SceneAnswer evaluate(const Probes& probes, const Scenario& scenario, const Matrix& points,
                            const Matrix& anchors) {
  HostMemory memory;
  const Scene scene =
      make_scene(scenario, 0, guarded_boxes(scenario, 0), scenario.risk.between_steps, memory);
  SceneAnswer answer{
      {points.rows, scene.support}, {points.rows, scene.support}, Vector(points.rows)};
  Matrix scratch(points.columns + 2 * scene.support + tangent_size(scene) + 1, kProbeLanes);
  probes.scene({scene, points.columns, points.rows, points[0], anchors[0], answer.g[0],
                answer.bound[0], answer.near.data(), scratch[0]});
  return answer;
}

}  // namespace drmpc
