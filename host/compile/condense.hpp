// Builds the condensed problem that kernels/ocp/condensed.hpp defines.
#pragma once

#include <vector>

#include "host/compile/compiled.hpp"
#include "host/compile/memory.hpp"

namespace drmpc {

/// `reads` are the states that the constraint reads.
Condensed condense(const CompiledScenario& scenario, const std::vector<int>& reads, int lanes,
                   ProblemMemory& memory);

/// The number of directions in which the inputs of one plan can move its last state.
int reachable_directions(const CompiledScenario& scenario);

}  // namespace drmpc
