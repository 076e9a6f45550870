// One case of a study: what the controller is told, and the world that it runs in.
#pragma once

#include "kernels/policy/learning/problem.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

struct AgentView {
  Lmpc usual;
  Lmpc longest;  ///< With the long horizon of `mpc.refine`.
  /// [source]: the obstacles that it moves, where w is 0. Null if the agent senses all.
  const ConstraintView* sensed;
  const int* initial_samples;  ///< [source]
  int first_state;             ///< Among the fleet's.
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
  Lmpc problem;        ///< Of a fleet, the first agent's.
  const Fleet* fleet;  ///< Null for a single robot.
  World world;
};

}  // namespace drmpc
