// Initial trajectories for a fleet, by prioritised planning (Erdmann and Lozano-Perez, 1987). Each
// agent finds its way alone, and in turn fits that to those before it: as it is, bent round them,
// or after a wait. One that cannot goes first instead; then they share the swerve, or it stands
// aside until they have passed.
#pragma once

#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

struct JointRun {
  std::vector<Matrix> initials;  ///< As in `CompiledScenario`, like the next.
  bool read_the_cost = false;
};

/// Throws an InputError that names those who are in each other's way.
JointRun find_joint_run(const std::vector<Scenario>& agents, const Watch& watch);

}  // namespace drmpc
