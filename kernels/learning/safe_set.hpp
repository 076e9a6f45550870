// The safe set: which trajectories are stored, and the index of their distinct states.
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

/// The entry of the index that holds exactly `state`, or the number of entries if none does.
template <Team T>
DRMPC_KERNEL int find_entry(T team, const ProblemView& problem, const SequenceView& sequence,
                            const double* state, double key) {
  const SafeStates& safe = sequence.safe;
  const int count = safe.extent->count;
  for (int first = 0; first < count; first += T::width) {
    const Real<T> index = lane_index(team, first);
    const Mask<T> match =
        (team.load(safe.key + first) == key) && (index < static_cast<double>(count));
    if (!team.any(match)) continue;
    const int entry = static_cast<int>(team.lowest(select(match, index, kInfinity)));
    const double* known = sequence.points + std::ptrdiff_t{safe.source[entry]} * problem.width();
    bool same = true;
    for (int i = 0; i < problem.states; ++i) same = same && known[i] == state[i];
    return same ? entry : count;
  }
  return count;
}

/// Enters a stored point in the index, unless its state is there with no higher a cost-to-go.
template <Team T>
DRMPC_KERNEL void enter_state(T team, const ProblemView& problem, const SequenceView& sequence,
                              std::ptrdiff_t source) {
  constexpr double kMixer = 0.7853981633974483;  // irrational, so that round states rarely clash
  const SafeStates& safe = sequence.safe;
  const double* state = sequence.points + source * problem.width();
  // If g varies in time, a dearer path from the same state may be the only one that is safe later.
  double key = problem.constraint.varies_in_time ? sequence.cost_to_go[source] : 0;
  for (int i = 0; i < problem.states; ++i) key = key * kMixer + state[i];
  const int entry = find_entry(team, problem, sequence, state, key);
  const bool is_new = entry == safe.extent->count;
  if (!is_new && safe.cost_to_go[entry] <= sequence.cost_to_go[source]) return;

  for_each(team, problem.states, [&](int i) {
    safe.terms[i * safe.stride + entry] = sequence.terms[source * problem.states + i];
  });
  once(team, [&] {
    safe.key[entry] = key;
    safe.cost_to_go[entry] = sequence.cost_to_go[source];
    safe.source[entry] = static_cast<int>(source);
    if (is_new) ++safe.extent->count;
  });
}

/// Brings the index up to date with the stored trajectories before `end`.
template <Team T>
DRMPC_STAGE void update_index(T team, const ProblemView& problem, const SequenceView& sequence,
                              int end) {
  for (int j = sequence.safe.extent->trajectories; j < end; ++j) {
    const Trajectory& trajectory = sequence.trajectories[j];
    for (int t = 0; trajectory.stored && t < trajectory.length; ++t) {
      enter_state(team, problem, sequence, start_of(problem, j) + t);
    }
  }
  once(team, [&] { sequence.safe.extent->trajectories = end; });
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
      if (j < sequence.safe.extent->trajectories) *sequence.safe.extent = {0, 0};
    });
  }
}

}  // namespace drmpc
