// What a controller is told so that it can take any measured state. Each function that is given a
// `point_size` raises it to what its programs need.
#pragma once

#include <vector>

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/policy/learning/problem.hpp"

namespace drmpc {

/// The states, inputs and time of `scenario.given`, as formulas of a point in the kernels' units.
/// `graph` has the variables of that point. Inputs are measured from those at rest.
std::vector<Expression> given_variables(const CompiledScenario& scenario, Graph& graph);
/// The variables of a `Scope` with this many `extra` ones, which follow the time in both. Unlike
/// `given_variables`, its inputs are the user's own.
std::vector<Expression> scope_variables(const CompiledScenario& scenario, int extra, Graph& graph);

const Interface* make_interface(const CompiledScenario& scenario, const ScaledScenario& scaled,
                                ProblemMemory& memory, int& point_size);
/// Null if the scenario has no tube.
const TubeFeedback* make_tube_feedback(const CompiledScenario& scenario, ProblemMemory& memory);
/// `scaled` is `scenario` in the kernels' units. This raises the task's `point_size`.
PolicySettings make_policy_settings(const CompiledScenario& scenario, const ScaledScenario& scaled,
                                    ProblemMemory& memory, Task& task);

}  // namespace drmpc
