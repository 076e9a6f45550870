// The controller's view of a scenario. Each points into `memory`.
#pragma once

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

/// What a controller is told, in the kernels' units, for teams whose width divides `lanes`.
struct Problems {
  /// Unless `takes_any_state` is set, the plant must follow the model exactly.
  Problems(const CompiledScenario& scenario, int lanes, ProblemMemory& memory,
           bool takes_any_state = false);

  Lmpc usual{};
  /// The problem with the long horizon of `mpc.refine`, if that is set. It sizes the scratch
  /// memory.
  Lmpc longest{};
};

/// `LeastDistanceQp::rounding` for the numbers of a trajectory.
double rounding_unit(const Matrix& points);

/// The horizon of the plans that `mpc.refine` makes.
int long_horizon(const CompiledScenario& scenario);
/// The most that `long_horizon` can be, for points of this width.
int longest_refinement(int width);

using KnowledgeBlock = LaidOut<Knowledge, lay_out_knowledge>;
using ControllerBlock = LaidOut<ControllerMemory, lay_out_controller>;

}  // namespace drmpc
