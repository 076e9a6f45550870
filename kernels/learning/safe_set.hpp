// The safe set: which trajectories are stored.
#pragma once

#include "kernels/learning/sequence.hpp"
#include "kernels/planner/screen.hpp"

namespace drmpc {

/// Where trajectory `j` begins, counted in points.
DRMPC_INLINE std::ptrdiff_t start_of(const ProblemView& problem, int j) {
  return static_cast<std::ptrdiff_t>(j) * problem.max_length;
}

DRMPC_INLINE Path path_of(const ProblemView& problem, const SequenceView& sequence, int j) {
  return {sequence.points + start_of(problem, j) * problem.width(), problem.width(),
          sequence.trajectories[j].length};
}

/// Computes the condensed terms of trajectory `j`'s states, unless it can never be stored.
template <Team T>
DRMPC_STAGE void condense_trajectory(T team, const ProblemView& problem,
                                     const SequenceView& sequence, const Workspace& work, int j) {
  const Path path = path_of(problem, sequence, j);
  for (int t = 0; sequence.trajectories[j].admissible && t < path.count; ++t) {
    condense_state(team, problem, work, path.points + t * path.stride);
    copy(team, work.column, problem.states,
         sequence.terms + (start_of(problem, j) + t) * problem.states);
  }
}

/// Makes trajectory `slot` a copy of the cheapest stored one before it.
template <Team T>
DRMPC_STAGE void copy_cheapest(T team, const ProblemView& problem, const SequenceView& sequence,
                               int slot) {
  double* cost = sequence.cost_to_go;
  int cheapest = 0;
  for (int j = 1; j < slot; ++j) {
    if (sequence.trajectories[j].stored &&
        cost[start_of(problem, j)] < cost[start_of(problem, cheapest)])
      cheapest = j;
  }
  const Path path = path_of(problem, sequence, cheapest);
  copy(team, path.points, path.count * path.stride,
       sequence.points + start_of(problem, slot) * path.stride);
  copy(team, cost + start_of(problem, cheapest), path.count, cost + start_of(problem, slot));
  once(team, [&] { sequence.trajectories[slot] = {path.count, 0, 0, 0, cheapest, false, false}; });
}

/// Keeps in the safe set, of the trajectories up to that of `iteration`, the initial one and the
/// admissible ones that are safe under `set`.
template <Team T>
DRMPC_STAGE void prune(T team, const ProblemView& problem, const SequenceView& sequence,
                       const Workspace& work, const AmbiguitySet& set, int iteration) {
  for (int j = 1; j <= problem.trajectory_of(iteration); ++j) {
    Trajectory& trajectory = sequence.trajectories[j];
    if (!trajectory.admissible) continue;
    const Path whole = path_of(problem, sequence, j);
    const int begin = trajectory.contested_begin;
    const Path contested{whole.points + begin * whole.stride, whole.stride, whole.count - begin,
                         begin};
    const bool safe =
        riskiest_step(team, problem, set, contested, trajectory.contested_end - begin, work)
            .index == kAllSafe;
    if (safe == trajectory.stored) continue;
    once(team, [&] {
      trajectory.stored = safe;
      trajectory.admissible = problem.readmit;
      if (trajectory.dropped_after == 0) trajectory.dropped_after = iteration;
      const int made_in = problem.refine ? (j + 1) / 2 : j;
      if (j == problem.trajectory_of(made_in))
        sequence.outcomes[made_in - 1].dropped_after = trajectory.dropped_after;
      if (j < *sequence.index.trajectories) *sequence.index.trajectories = 0;
    });
  }
}

}  // namespace drmpc
