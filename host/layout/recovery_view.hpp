// What a controller is told so that it can take any state.
#pragma once

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/policy/recovery_state.hpp"

namespace drmpc {

/// The variables of the `given` formulas, in a graph that reads the kernels' point and the time:
/// the user's states, the inputs less `target_input`, and the time.
std::vector<Expression> given_variables(const CompiledScenario& scenario, Graph& graph);

/// Raises `point_size` to what it needs.
const RecoverySettings* make_recovery_settings(const CompiledScenario& scenario,
                                               ProblemMemory& memory, int& point_size);

}  // namespace drmpc
