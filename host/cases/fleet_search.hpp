// Finds initial trajectories for a fleet, by prioritised planning (Erdmann and Lozano-Perez, 1987).
// Each agent first finds a trajectory as if it were alone. The agents are then placed one at a
// time, and for each the search tries in turn:
//
// 1. Its trajectory as it is, bent round the agents already placed, or after a wait.
// 2. Placing it first, and the agents that blocked it afterwards.
// 3. Letting it and the agents that block it all swerve a little.
// 4. Parking it at the nearest position that is clear of their paths, until they have passed.
// 5. A new search for its trajectory, with their paths as obstacles.
//
// The search fails where two agents must both back out of a dead end to swap places;
// `initial_inputs` can then give the answer. `via` only shapes an agent's own trajectory. Each
// agent's Controller repeats the search for the whole fleet, so that all start from the same joint
// run.
#pragma once

#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

struct JointRun {
  std::vector<Matrix> initials;  ///< Each agent's `CompiledScenario::initial`.
  bool read_the_cost = false;    ///< As `CompiledScenario::search_read_the_cost`.
};

/// Throws an InputError that names the agents that block each other.
JointRun find_joint_run(const std::vector<Scenario>& agents, const Watch& watch);

}  // namespace drmpc
