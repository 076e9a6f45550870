// The simulator's view of a scenario. Each points into `memory`.
#pragma once

#include <vector>

#include "host/compile/model_view.hpp"
#include "kernels/sim/sequence.hpp"

namespace drmpc {

/// For each source, and then for the bins of each of the plant's laws.
std::vector<SourceDraws> make_draws(const CompiledScenario& scenario, ProblemMemory& memory);

/// Each of the `Problems`, with the world.
struct Simulations {
  Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);

  Simulation usual{};
  Simulation longest{};
};

using SequenceBlock = Carved<SequenceView, carve_sequence>;
using TeamBlock = Carved<TeamMemory, carve_team>;

}  // namespace drmpc
