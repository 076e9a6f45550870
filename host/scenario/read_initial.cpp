// The initial trajectory, on which every guarantee rests.
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/scenario/limits.hpp"
#include "host/scenario/model_view.hpp"
#include "host/scenario/read.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {
namespace {

/// How far the inputs may leave the system from the target; the last state is then set to it.
constexpr double kArrivalTolerance = 1e-7;

void check_limits(const Field& where, int step, const std::vector<std::string>& names,
                  const Vector& low, const Vector& high, const double* values) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    where.require(values[i] >= low[i] - kMotionTolerance && values[i] <= high[i] + kMotionTolerance,
                  "breaks a limit: at step {}, {} is {:.10g}, outside [{}, {}]; change the inputs "
                  "or widen the limit",
                  step, names[i], values[i], low[i], high[i]);
  }
}

void check_safety(const Field& where, int step, const Scenario& scenario, const Scene& scene,
                  double* point) {
  const Matrix& support = scenario.uncertainty.support;
  Vector g(support.rows);
  scene.evaluate(LaneArray<ScalarTeam>{point}, LaneArray<ScalarTeam>{g.data()});
  for (int l = 0; l < support.rows; ++l) {
    where.require(g[l] <= scenario.risk.delta + kRiskTolerance,
                  "is unsafe: at step {}, with support point {} (w = {}), g is {:.6g}, above delta "
                  "= {}; {} clear of the obstacles at every support point",
                  step, l, fmt::join(support[l], support[l] + support.columns, ", "), g[l],
                  scenario.risk.delta,
                  step == 0 ? "move the start" : "steer the initial trajectory");
  }
}

}  // namespace

Matrix read_initial_trajectory(const Field& inputs, const Scenario& scenario) {
  const System& system = scenario.system;
  const int states = system.states();
  inputs.required("a row of inputs for each step of a safe way from the start to the target");
  inputs.require(!inputs.node()->is_string(),
                 "names a file, which is not supported by this version; give the rows in a list");
  const std::vector<Field> rows = inputs.items();
  const int steps = static_cast<int>(rows.size());
  inputs.require(steps >= 1 && steps <= limits::kSteps, "has {} rows; give from 1 to {}", steps,
                 limits::kSteps);
  const Matrix values = inputs.matrix({steps, "step"}, {system.inputs(), "input"});

  HostMemory memory;
  const LinearDynamics dynamics = make_dynamics(system, memory);
  const Scene scene = make_scene(scenario, memory);
  Matrix points(steps + 1, states + system.inputs());
  std::ranges::copy(system.start, points[0]);
  for (int t = 0; t < steps; ++t) {
    std::copy_n(values[t], system.inputs(), points[t] + states);
    check_limits(rows[t], t, system.input_names, system.input_min, system.input_max, values[t]);
    for (int i = 0; i < states; ++i) {
      points[t + 1][i] = dynamics.next(LaneArray<ScalarTeam>{points[t]}, i);
    }
    check_limits(rows[t], t + 1, system.state_names, system.state_min, system.state_max,
                 points[t + 1]);
  }
  for (int i = 0; i < states; ++i) {
    inputs.require(std::abs(points[steps][i] - system.target[i]) <= kArrivalTolerance,
                   "misses the target: after step {}, {} is {:.10g} and should be {}; the inputs "
                   "must end within {} of it",
                   steps, system.state_names[i], points[steps][i], system.target[i],
                   kArrivalTolerance);
  }
  std::ranges::copy(system.target, points[steps]);
  for (int t = 0; scenario.is_constrained() && t <= steps; ++t) {
    check_safety(t == 0 ? inputs : rows[t - 1], t, scenario, scene, points[t]);
  }
  return points;
}

}  // namespace drmpc
