// What a controller is told so that it can take any state.
#pragma once

#include "host/compile/compiled.hpp"
#include "host/compile/memory.hpp"
#include "kernels/lmpc/course.hpp"

namespace drmpc {

/// The variables of the `given` formulas, in a graph that reads the kernels' point and the time:
/// the user's states, the inputs less `target_input`, and the time.
std::vector<Expression> given_variables(const CompiledScenario& scenario, Graph& graph);

/// Raises `point_size` to what it needs.
const Steering* make_steering(const CompiledScenario& scenario, ProblemMemory& memory,
                              int& point_size);

}  // namespace drmpc
