// A fleet: each agent compiled as a lone robot, with first trajectories that are clear of each
// other, and with the same unit of length and the same room.
#pragma once

#include <vector>

#include "host/compile/compiled.hpp"

namespace drmpc {

/// `compile`, for one scenario or a fleet's. `found` is empty, or has a trajectory for each.
CompiledScenario compile_all(std::vector<Scenario> given, const std::vector<Matrix>& found,
                             const Watch& watch = {});

/// 0 if it is no fleet.
inline int agent_count(const CompiledScenario& scenario) {
  return scenario.agents ? static_cast<int>(scenario.agents->size()) : 0;
}

/// Its agents; or if it has none, itself.
inline std::span<const CompiledScenario> parts_of(const CompiledScenario& scenario) {
  return scenario.agents ? std::span(*scenario.agents) : std::span(&scenario, 1);
}

/// What `compile_all` may be given as `found`.
std::vector<Matrix> initials_of(const CompiledScenario& scenario);

/// An agent, with whatever has been changed in the fleet's study, risk, laws and `refine` since
/// compiling.
CompiledScenario agent_of(const CompiledScenario& fleet, int number);

/// As `given_initial`, with all the agents' states side by side, and then their inputs.
Matrix joint_initial(const CompiledScenario& scenario);

}  // namespace drmpc
