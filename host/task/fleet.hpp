// Reads the agents of a compiled fleet. A single robot counts as its own only part.
#pragma once

#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

/// 0 if it is no fleet.
inline int agent_count(const CompiledScenario& scenario) {
  return scenario.agents ? static_cast<int>(scenario.agents->size()) : 0;
}

/// Its agents; or if it has none, itself.
inline std::span<const CompiledScenario> parts_of(const CompiledScenario& scenario) {
  return scenario.agents ? std::span(*scenario.agents) : std::span(&scenario, 1);
}

/// Gives each agent the margin with which all keep the distance that the widest tube needs.
void allow_for_widest_tube(std::vector<CompiledScenario>& agents);

/// What `compile_all` may be given as `found`.
std::vector<Matrix> initials_of(const CompiledScenario& scenario);

/// An agent, with whatever has been changed in the fleet's study, risk, distributions and `refine`
/// since compiling.
CompiledScenario agent_of(const CompiledScenario& fleet, int number);

/// As `given_initial`, with all the agents' states side by side, and then their inputs.
Matrix joint_initial(const CompiledScenario& scenario);

}  // namespace drmpc
