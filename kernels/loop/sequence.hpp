// The memory of a simulation: a block for each sequence, and one for each team.
#pragma once

#include "kernels/loop/lane_memory.hpp"
#include "kernels/loop/simulation.hpp"
#include "kernels/policy/learning/controller.hpp"
#include "kernels/score/metrics.hpp"
#include "kernels/score/score.hpp"
#include "kernels/world/simulator.hpp"

namespace drmpc {

/// The results that a study has for every sequence. They lie outside the sequence's block, so that
/// a GPU can copy those of a whole batch at once.
struct ResultRows {
  Outcome* outcomes;  ///< [iterations]. A fleet's are followed by those of each agent.
  double* metrics;    ///< [iterations][metric], and then those of each agent.

  /// The results after the first `rows`. Null stays null, for a workspace that only measures.
  DRMPC_INLINE ResultRows after(std::size_t rows, int metric_count) const {
    if (outcomes == nullptr) return *this;
    return {outcomes + rows, metrics + rows * metric_count};
  }
};

/// What the loop records of a sequence. Row j - 1 is iteration j's.
struct SequenceRecord : ResultRows {
  std::int64_t* counts;  ///< [iterations][all_support]: samples known at the iteration's start.
  int* observed;         ///< [iterations][max_length][source], up to the trajectory's length.
  double* radii;         ///< [iterations][source]
  double* plan_cost;     ///< [iterations][max_length], for each step that was taken.
  double* plan_bound;
  // With a simulated plant.
  double* driven;      ///< [iterations][max_length] points.
  PlantRun* runs;      ///< [iterations]
  double* plant_rows;  ///< [max_length], of the iteration in hand.
  double* obstacles;   ///< [iterations][max_length][slot][axis]
};

struct FleetRecord;

struct SequenceView {
  SequenceRecord record;
  Knowledge knowledge;  ///< In a fleet, the first agent's.
  const FleetRecord* fleet = nullptr;
};

/// The agent that acts next, and the step at which it does.
struct Turn {
  int step;
  int agent;
};

struct FleetRecord {
  const SequenceView* agents;
  Plan* plans;          ///< [agent], if the plants are perfect.
  Standing* standings;  ///< [agent]
  Turn* turn;
  AnnouncedPaths announced;
  double* states;  ///< [max_length][the fleet's states]
  int* pooled;     ///< Like a row of `observed`: what any agent saw.
};

inline SequenceRecord lay_out_record(const Task& task, const World& world, ResultRows results,
                                     Workspace& memory) {
  const int rows = task.iterations;
  const int driven_rows = task.user != nullptr ? rows : 0;
  return {results,
          memory.take<std::int64_t>(rows, task.all_support),
          memory.take<int>(rows, std::size_t{1} * task.max_length * world.source_count),
          memory.take(rows, world.source_count),
          memory.take(rows, task.max_length),
          memory.take(rows, task.max_length),
          memory.take(driven_rows, std::size_t{1} * task.max_length * task.width()),
          memory.take<PlantRun>(driven_rows),
          memory.take(task.max_length, world.plant_row_size),
          memory.take(rows, std::size_t{1} * task.max_length * task.seen.size())};
}

/// What really happened in an iteration, from 1. A perfect plant's path is the nominal trajectory.
DRMPC_INLINE Path driven_path(const Lmpc& problem, const SequenceView& sequence, int iteration) {
  if (problem.user == nullptr)
    return sequence.knowledge.safe_set.path(problem, problem.trajectory_of(iteration));
  return {sequence.record.driven + problem.start_of(iteration - 1) * problem.width(),
          problem.width(), sequence.record.runs[iteration - 1].steps + 1};
}

struct WorldMemory {
  ScoreMemory score;
  double* metrics;
  EvaluatorMemory plant;  ///< It shares the lanes of `score`.
  LaneMemory lanes{};
};

inline WorldMemory lay_out_world(const Task& task, const World& world, Workspace& memory) {
  const ScoreMemory score = lay_out_score(task, world, memory);
  return {score,
          lay_out_metrics(task, world, memory),
          {score.point, nullptr, nullptr, score.drawn, nullptr}};
}

struct TeamMemory {
  ControllerMemory controller;
  WorldMemory world;
  const TeamMemory* kinds = nullptr;  ///< For a fleet: one for each kind of agent.
};

/// With `refine`, `problem` is the one with the long horizon.
inline TeamMemory lay_out_team(const Lmpc& problem, const World& world, Workspace& memory) {
  TeamMemory own{lay_out_controller(problem, memory), lay_out_world(problem, world, memory)};
  own.world.lanes = lay_out_lanes(problem, world, memory);
  return own;
}

}  // namespace drmpc
