// The memory of a simulation: a block for each sequence, and one for each team.
#pragma once

#include "kernels/lmpc/controller.hpp"
#include "kernels/sim/score.hpp"

namespace drmpc {

/// What a study keeps of a sequence, besides its trajectories. Row j - 1 is iteration j's.
struct SequenceRecord {
  std::int64_t* counts;  ///< [iterations][support]: samples known at the iteration's start.
  Outcome* outcomes;     ///< [iterations]
  int* observed;         ///< [iterations][max_length], up to the trajectory's length.
  double* plan_cost;     ///< [iterations][max_length], up to the outcome's steps.
  double* plan_bound;
};

/// Its block begins with `record.counts`.
struct SequenceView {
  SequenceRecord record;
  Knowledge knowledge;
};

inline SequenceView carve_sequence(const Lmpc& problem, Carver& memory) {
  const int rows = problem.iterations;
  return {{memory.take<std::int64_t>(rows, problem.support), memory.take<Outcome>(rows),
           memory.take<int>(rows, problem.max_length), memory.take(rows, problem.max_length),
           memory.take(rows, problem.max_length)},
          carve_knowledge(problem, memory)};
}

struct TeamMemory {
  ControllerMemory controller;
  ScoreMemory score;
};

/// With `refine`, `problem` is the one with the long horizon.
inline TeamMemory carve_team(const Lmpc& problem, Carver& memory) {
  return {carve_controller(problem, memory), carve_score(problem, memory)};
}

}  // namespace drmpc
