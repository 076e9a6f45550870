// The memory of a simulation: a block for each sequence, and one for each team.
#pragma once

#include "kernels/policy/learning/controller.hpp"
#include "kernels/score/score.hpp"

namespace drmpc {

/// What a study keeps of a sequence, besides its trajectories. Row j - 1 is iteration j's.
struct SequenceRecord {
  std::int64_t* counts;  ///< [iterations][all_support]: samples known at the iteration's start.
  Outcome* outcomes;     ///< [iterations]
  int* observed;         ///< [iterations][max_length][source], up to the trajectory's length.
  double* radii;         ///< [iterations][source]
  double* plan_cost;     ///< [iterations][max_length], up to the outcome's steps.
  double* plan_bound;
  double* driven;  ///< With a plant: [iterations][max_length] points, up to the outcome's steps.
};

struct FleetRecord;

struct SequenceView {
  SequenceRecord record;
  Knowledge knowledge;  ///< Of a fleet, the first agent's.
  const FleetRecord* fleet = nullptr;
  Outcome* agent_outcomes = nullptr;  ///< [agent][iteration]. Their records point into it.
};

/// Who plans next.
struct Turn {
  int step;
  int agent;
  bool has_moved;  ///< Whether any has, at this step.
};

struct FleetRecord {
  const SequenceView* agents;
  Plan* plans;
  Turn* turn;
  AnnouncedPaths announced;
  double* states;  ///< [max_length][the fleet's states]
  int* pooled;     ///< Like a row of `observed`: what any agent saw.
};

inline SequenceRecord lay_out_record(const Simulation& simulation, Workspace& memory) {
  const Lmpc& problem = simulation.problem;
  const int sources = simulation.world.source_count;
  const int rows = problem.iterations;
  return {memory.take<std::int64_t>(rows, problem.all_support),
          memory.take<Outcome>(rows),
          memory.take<int>(rows, std::size_t{1} * problem.max_length * sources),
          memory.take(rows, sources),
          memory.take(rows, problem.max_length),
          memory.take(rows, problem.max_length),
          simulation.world.plant != nullptr
              ? memory.take(rows, std::size_t{1} * problem.max_length * problem.width())
              : nullptr};
}

inline SequenceView lay_out_sequence(const Simulation& simulation, Workspace& memory) {
  return {lay_out_record(simulation, memory), lay_out_knowledge(simulation.problem, memory)};
}

/// What really happened in an iteration, from 1.
DRMPC_INLINE Path driven_path(const Lmpc& problem, const SequenceRecord& record, const SafeSet& set,
                              int iteration) {
  if (record.driven == nullptr) return set.path(problem, problem.trajectory_of(iteration));
  return {record.driven + problem.start_of(iteration - 1) * problem.width(), problem.width(),
          record.outcomes[iteration - 1].steps + 1};
}

struct TeamMemory {
  ControllerMemory controller;
  ScoreMemory score;
  const TeamMemory* kinds = nullptr;  ///< Of a fleet's agents.
};

/// With `refine`, `simulation` is the one with the long horizon.
inline TeamMemory lay_out_team(const Simulation& simulation, Workspace& memory) {
  return {lay_out_controller(simulation.problem, memory), lay_out_score(simulation, memory)};
}

}  // namespace drmpc
