// A scenario's formulas, compiled for the kernels.
#pragma once

#include "host/compile/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Sets the programs of `view`, and raises its `point_size` to what they need. If only one of the
/// dynamics and the cost is a formula, the other is made into one. `reads` are the states that g
/// reads.
void add_programs(const Scenario& scenario, const std::vector<int>& reads, ProblemMemory& memory,
                  Model& view);

}  // namespace drmpc
