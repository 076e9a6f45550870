// A scenario's dynamics and cost as formulas, compiled for the kernels.
#pragma once

#include "host/compile/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// That of `scenario.cost`.
Expression quadratic_cost(const Scenario& scenario, Graph& graph);

/// Sets the programs of `view`, and raises its `point_size` to what they need. If only one of the
/// dynamics and the cost is a formula, the other is made into one.
void add_programs(const Scenario& scenario, ProblemMemory& memory, Model& view);

}  // namespace drmpc
