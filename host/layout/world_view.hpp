// The simulator's view of a scenario. Each points into `memory`.
#pragma once

#include <vector>

#include "host/layout/problem_view.hpp"
#include "kernels/loop/sequence.hpp"

namespace drmpc {

/// For each source, and then for the bins of each of the plant's distributions.
std::vector<SourceDraws> make_draws(const CompiledScenario& scenario, ProblemMemory& memory);

/// `scenario` is lowered. `point_size` is the least that the world is to have.
World make_world(const CompiledScenario& scenario, const std::vector<SourceDraws>& draws,
                 int point_size, ProblemMemory& memory);

/// Each of the `Problems`, with the world.
struct Simulations {
  Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);

  Simulation usual{};
  Simulation longest{};
  // Of a fleet: what `world.fleet` points to, for the host to read.
  Fleet fleet{};
  std::vector<AgentView> agents;
};

}  // namespace drmpc
