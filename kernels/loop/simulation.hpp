// One case of a study: what the controller is told, and the world that it runs in.
#pragma once

#include "kernels/policy/learning/problem.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

struct AgentView {
  Lmpc usual;
  Lmpc longest;  ///< With the long horizon of `mpc.refine`.
  /// [source]: the obstacles that the source moves, with w at 0. Null if the sensing range has no
  /// limit.
  const ConstraintView* sensed;
  const int* initial_samples;  ///< [source]
  int first_state;             ///< Its index among the fleet's states.
  int kind;                    ///< Agents of one kind can work in the same memory.
};

struct Fleet {
  const AgentView* agents;
  double sensing_range;
  int count;
  int states;
  int axes;
  bool shares_samples;
};

struct Simulation {
  Lmpc problem;        ///< In a fleet, the first agent's.
  const Fleet* fleet;  ///< Null for a single robot.
  World world;
};

}  // namespace drmpc
