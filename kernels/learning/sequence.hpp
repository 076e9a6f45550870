// All that one sequence carries from an iteration to the next: a block of a batch's flat memory.

#pragma once

#include <cstdint>

#include "kernels/core/carver.hpp"
#include "kernels/learning/outcome.hpp"
#include "kernels/planner/safe_states.hpp"
#include "kernels/problem.hpp"

namespace drmpc {

struct Trajectory {
  int length;  ///< Points; the last is the target.
  /// The states outside [contested_begin, contested_end) are safe for every support point.
  int contested_begin;
  int contested_end;
  int dropped_after;
  int copied_from;  ///< The trajectory that it began as.
  bool stored;      ///< Whether it is in the safe set.
  bool admissible;  ///< Whether it is, or with `readmit` may be again.
};

struct SequenceView {
  Trajectory* trajectories;
  double* points;      ///< [trajectory][max_length][width]
  double* cost_to_go;  ///< [trajectory][max_length]
  double* terms;       ///< [trajectory][max_length][states]
  SafeIndex index;
  AmbiguitySet* set;
  double* empirical;  ///< [support]: its centre.

  // The record. Row j - 1 is iteration j's.
  Outcome* outcomes;     ///< [iterations]
  std::int64_t* counts;  ///< [iterations + 1][support]: samples known at the iteration's start.
  int* observed;         ///< [iterations][max_length], up to the trajectory's length.
  double* plan_cost;     ///< [iterations][max_length], up to the outcome's steps.
  double* plan_bound;
};

DRMPC_INLINE SequenceView carve_sequence(const ProblemView& problem, Carver& memory) {
  const int capacity = problem.capacity();
  SequenceView view{};
  view.trajectories = memory.take<Trajectory>(problem.trajectories_after(problem.iterations));
  view.points = memory.take<double>(capacity, problem.width());
  view.cost_to_go = memory.take<double>(capacity);
  view.terms = memory.take<double>(capacity, problem.states);
  view.index = carve_safe_index(problem.states, problem.entries(), problem.max_length,
                                problem.lanes, memory);
  view.set = memory.take<AmbiguitySet>(1);
  view.empirical = memory.take<double>(problem.support);
  view.outcomes = memory.take<Outcome>(problem.iterations);
  view.counts = memory.take<std::int64_t>(problem.iterations + 1, problem.support);
  view.observed = memory.take<int>(problem.iterations, problem.max_length);
  view.plan_cost = memory.take<double>(problem.iterations, problem.max_length);
  view.plan_bound = memory.take<double>(problem.iterations, problem.max_length);
  return view;
}

}  // namespace drmpc
