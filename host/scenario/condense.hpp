// Builds the condensed problem that kernels/planner/condensed.hpp defines.
#pragma once

#include <vector>

#include "host/scenario/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// `reads` are the states that the constraint reads.
Condensed condense(const Scenario& scenario, const std::vector<int>& reads, int lanes,
                   ProblemMemory& memory);

/// The number of directions in which the inputs of one plan can move its last state.
int reachable_directions(const Scenario& scenario);

}  // namespace drmpc
