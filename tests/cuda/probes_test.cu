// Single kernels on a warp, against the scalar reference. The tolerance is zero.
#include <gtest/gtest.h>

#include "kernels/cuda/warp_team.cuh"
#include "tests/cuda/test_device.hpp"
#include "tests/support/random_risk.hpp"
#include "tests/support/random_scene.hpp"

namespace drmpc {
namespace {

template <class Probe>
__global__ void probe_kernel(const Probe probe) {
  run_probe(WarpTeam{}, probe);
}

void probe_risk(const RiskProbe& host) {
  TestDevice device;
  const std::size_t size = host.set.centre.size;
  RiskProbe probe = host;
  probe.set.centre.mass = device.copy_of(host.set.centre.mass, size);
  const auto copy = [&](auto*& values, std::size_t count) {
    if (values != nullptr) values = device.copy_of(values, count);
  };
  copy(probe.set.support.scaled, size * host.set.support.components);
  copy(probe.set.support.distances, size * size);
  copy(probe.set.support.order, size);
  probe.g = device.copy_of(host.g, host.count * size);
  probe.risk = device.poisoned<double>(host.count);
  probe.weights = device.poisoned<double>(host.count * size);
  probe.scratch = device.poisoned<double>((2 * size + 1 + risk_scratch(host.set)) * kProbeLanes);
  ASSERT_EQ(device.run(probe_kernel<RiskProbe>, 1, 32, probe), cudaSuccess);
  device.fetch(probe.risk, host.count, host.risk);
  device.fetch(probe.weights, host.count * size, host.weights);
}

void probe_scene(const SceneProbe& host) {
  TestDevice device;
  SceneProbe probe = host;
  Scene& scene = probe.scene;
  const Obstacle& last = scene.obstacles[scene.obstacle_count - 1];
  const std::size_t values = host.count * scene.support;
  scene.edges = device.copy_of(scene.edges, last.first_edge + last.edge_count * scene.support);
  scene.robots = device.copy_of(scene.robots, scene.robot_count);
  scene.obstacles = device.copy_of(scene.obstacles, scene.obstacle_count);
  scene.places =
      device.copy_of(scene.places, scene.obstacle_count * scene.support * 2 * scene.axes);

  probe.points = device.copy_of(host.points, host.count * host.states);
  probe.anchors = device.copy_of(host.anchors, host.count * host.states);
  probe.g = device.poisoned<double>(values);
  probe.bound = device.poisoned<double>(values);
  probe.near = device.poisoned<double>(host.count);
  probe.scratch = device.poisoned<double>(
      (host.states + 2 * scene.support + tangent_size(scene) + 1) * kProbeLanes);
  ASSERT_EQ(device.run(probe_kernel<SceneProbe>, 1, 32, probe), cudaSuccess);
  device.fetch(probe.g, values, host.g);
  device.fetch(probe.bound, values, host.bound);
  device.fetch(probe.near, host.count, host.near);
}

constexpr Probes kWarp{"warp", probe_risk, probe_scene};

class AwkwardSize : public testing::TestWithParam<int> {};

TEST_P(AwkwardSize, WorstCaseCvarEqualsTheReference) {
  for (int number = 0; number < static_cast<int>(Ambiguity::kCount); ++number) {
    const auto kind = static_cast<Ambiguity>(number);
    for (unsigned seed = 0; seed < 4; ++seed) {
      const RiskProblem problem =
          random_risk_problem(kind, GetParam(), seed < 2 ? 33 : GetParam(), seed);
      const RiskAnswer expected = solve(cpu_probes().front(), problem);
      const RiskAnswer answer = solve(kWarp, problem);
      ASSERT_EQ(answer.risk, expected.risk);
      ASSERT_EQ(answer.weights.values, expected.weights.values);
    }
  }
}

TEST_P(AwkwardSize, ConstraintAndTangentsEqualTheReference) {
  const Matrix points = random_states(GetParam(), 1);
  const Matrix anchors = random_states(GetParam(), 2);
  for (const int axes : {2, 3}) {
    for (const Measure measure :
         {Measure::kDistance, Measure::kSignedDistance, Measure::kPenetration}) {
      const Scenario scenario = mixed_scene(axes, measure, GetParam());
      const SceneAnswer expected = evaluate(cpu_probes().front(), scenario, points, anchors);
      const SceneAnswer answer = evaluate(kWarp, scenario, points, anchors);
      ASSERT_EQ(answer.g.values, expected.g.values);
      ASSERT_EQ(answer.bound.values, expected.bound.values);
      ASSERT_EQ(answer.near, expected.near);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Warp, AwkwardSize, testing::Values(1, 31, 33));

}  // namespace
}  // namespace drmpc
