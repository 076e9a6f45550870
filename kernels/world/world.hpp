// What only the simulator knows.
#pragma once

#include "kernels/policy/learning/problem.hpp"
#include "kernels/world/cell_constraint.hpp"
#include "kernels/world/plant.hpp"

namespace drmpc {

struct TrueSource {
  SourceDraws draws;
  Distribution truth;  ///< Of the controller's support points, or bins.
  /// Over those, at the steps; but beside a real distribution, swept if the controller's is.
  ConstraintView at_steps;
  ConstraintView guarded;  ///< The controller's, but not tightened by a tube.
  /// For the true CVaR; swept if the controller's is. Of a real distribution, it bounds g over each
  /// bin.
  ConstraintView for_risk;

  ConstraintView on_segments;  ///< If there is no real distribution.

  RealDistribution real;
  CellConstraint cells;
};

struct Fleet;

/// A constraint that applies to a trajectory only if that has enough steps.
struct LateConstraint {
  int place;  ///< In the user's list, from 1.
  int least_steps;
};

struct World {
  const TrueSource* sources;
  const Plant* plant;  ///< Null if it is the model.
  const Fleet* fleet;  ///< Null unless this is the world of a whole one, side by side.
  double risk_limit;   ///< A true CVaR above this is reported as over delta.
  LateConstraint late_constraint;
  int source_count;
  bool abort_on_collision;
  bool guards_bins;
  int robot_count;

  // The most that any source needs.
  int support;
  int point_size;
  int components;
  int membership_scratch;
};

/// One case of a study.
struct Simulation {
  Lmpc problem;  ///< Of a fleet, the first agent's.
  World world;
};

struct AgentView {
  Simulation usual;
  Lmpc longest;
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

}  // namespace drmpc
