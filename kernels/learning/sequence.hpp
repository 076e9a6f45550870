// All that one sequence carries from an iteration to the next: a block of a batch's flat memory.
// Trajectory 0 is the initial one, and trajectory j is iteration j's.
#pragma once

#include <cstdint>

#include "kernels/core/carver.hpp"
#include "kernels/learning/outcome.hpp"
#include "kernels/problem.hpp"

namespace drmpc {

struct Trajectory {
  int length;  ///< Points; the last is the target.
  /// The states outside [contested_begin, contested_end) are safe for every support point.
  int contested_begin;
  int contested_end;
  bool stored;  ///< Whether it is in the safe set.
};

/// The distinct states of the stored trajectories, each with its lowest cost-to-go, laid out for
/// screening. It is derived from the trajectories, and may lag behind them between iterations.
struct SafeStates {
  struct Extent {
    int count;
    int trajectories;  ///< Those before this one have been entered.
  };

  Extent* extent;
  double* terms;       ///< [states][capacity]
  double* cost_to_go;  ///< [capacity]
  double* key;         ///< [capacity]: equal for equal states.
  int* source;         ///< [capacity]: the point, as trajectory * max_length + step.
};

struct SequenceView {
  Trajectory* trajectories;  ///< [iterations + 1]
  double* points;            ///< [iterations + 1][max_length][width]
  double* cost_to_go;        ///< [iterations + 1][max_length]
  double* terms;             ///< [iterations + 1][max_length][states]
  SafeStates safe;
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
  view.trajectories = memory.take<Trajectory>(problem.iterations + 1);
  view.points = memory.take<double>(capacity, problem.width());
  view.cost_to_go = memory.take<double>(capacity);
  view.terms = memory.take<double>(capacity, problem.states);
  view.safe.extent = memory.take<SafeStates::Extent>(1);
  view.safe.terms = memory.take<double>(capacity, problem.states);
  view.safe.cost_to_go = memory.take<double>(capacity);
  view.safe.key = memory.take<double>(capacity);
  view.safe.source = memory.take<int>(capacity);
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
