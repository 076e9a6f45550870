// Reads the agents of a compiled fleet. A single robot counts as its own only part.
#pragma once

#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

/// The number of agents; 0 if the scenario is not a fleet.
inline int agent_count(const CompiledScenario& scenario) {
  return scenario.agents ? static_cast<int>(scenario.agents->size()) : 0;
}

/// A fleet's agents, or else the scenario itself.
inline std::span<const CompiledScenario> parts_of(const CompiledScenario& scenario) {
  return scenario.agents ? std::span(*scenario.agents) : std::span(&scenario, 1);
}

/// Sets each agent's margin so that all keep the distance that the widest tube needs.
void allow_for_widest_tube(std::vector<CompiledScenario>& agents);

/// Each agent's initial trajectory, in the form that `compile_all` takes as `found`.
std::vector<Matrix> initials_of(const CompiledScenario& scenario);

/// One agent's scenario, updated with any change made since compiling to the fleet's study
/// settings, risk, distributions or `refine`.
CompiledScenario agent_of(const CompiledScenario& fleet, int number);

/// As `given_initial`, with all the agents' states side by side, and then their inputs.
Matrix joint_initial(const CompiledScenario& scenario);

}  // namespace drmpc
