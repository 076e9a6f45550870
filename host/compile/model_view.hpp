// The controller's view of a scenario. Each points into `memory`.
#pragma once

#include "host/compile/compiled.hpp"
#include "host/compile/memory.hpp"
#include "kernels/lmpc/controller.hpp"

namespace drmpc {

/// The dynamics, cost and constraint alone, which need no first trajectory, in the scenario's
/// units.
Model make_model(const Scenario& scenario, ProblemMemory& memory);

/// In its `units`, which it still names.
CompiledScenario lowered(const CompiledScenario& scenario);

/// What a controller is told, in the kernels' units, for teams whose width divides `lanes`.
struct Problems {
  /// Unless it `takes_any_state`, the plant must be the model.
  Problems(const CompiledScenario& scenario, int lanes, ProblemMemory& memory,
           bool takes_any_state = false);

  Lmpc usual{};
  Lmpc longest{};  ///< With the long horizon of `mpc.refine`, if that is set. Scratch is sized by
                   ///< it.
};

/// `LeastDistanceQp::rounding` for numbers of this size.
inline double rounding_unit(double largest) { return std::max(1.0, 1e-4 * largest); }
double rounding_unit(const Matrix& points);

/// The horizon of the plans that `mpc.refine` makes.
int long_horizon(const CompiledScenario& scenario);

using KnowledgeBlock = Carved<Knowledge, carve_knowledge>;
using ControllerBlock = Carved<ControllerMemory, carve_controller>;

}  // namespace drmpc
