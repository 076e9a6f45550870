// The safe set: which trajectories are stored, and the index of their distinct states.
#pragma once

#include "kernels/learning/sequence.hpp"
#include "kernels/model/path.hpp"

namespace drmpc {

/// Where trajectory `j` begins, counted in points.
DRMPC_INLINE std::ptrdiff_t start_of(const ProblemView& problem, int j) {
  return static_cast<std::ptrdiff_t>(j) * problem.max_length;
}

DRMPC_INLINE Path path_of(const ProblemView& problem, const SequenceView& sequence, int j) {
  return {sequence.points + start_of(problem, j) * problem.width(), problem.width(),
          sequence.trajectories[j].length};
}

/// Computes the condensed terms of trajectory `j`'s states.
template <Team T>
DRMPC_STAGE void condense_trajectory(T team, const ProblemView& problem,
                                     const SequenceView& sequence, const Workspace& work, int j) {
  const Path path = path_of(problem, sequence, j);
  const int states = problem.states;
  for (int t = 0; t < path.count; ++t) {
    const double* state = path.points + t * path.stride;
    for_each(team, states, [&](int i) { work.factors[i] = state[i] - problem.target[i]; });
    combine(team, problem.condensed.to_terms, work.factors, states, Zero<T>{}, work.column);
    copy(team, work.column, states, sequence.terms + (start_of(problem, j) + t) * states);
  }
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
  double key = 0;
  for (int i = 0; i < problem.states; ++i) key = key * kMixer + state[i];
  const int entry = find_entry(team, problem, sequence, state, key);
  const bool is_new = entry == safe.extent->count;
  if (!is_new && safe.cost_to_go[entry] <= sequence.cost_to_go[source]) return;
  const std::ptrdiff_t capacity = problem.capacity();
  for_each(team, problem.states, [&](int i) {
    safe.terms[i * capacity + entry] = sequence.terms[source * problem.states + i];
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

/// Drops each trajectory up to `iteration`, bar the initial one, that is unsafe under `set`.
template <Team T>
DRMPC_STAGE void prune(T team, const ProblemView& problem, const SequenceView& sequence,
                       const Workspace& work, const AmbiguitySet& set, int iteration) {
  for (int j = 1; j <= iteration; ++j) {
    Trajectory& trajectory = sequence.trajectories[j];
    if (!trajectory.stored) continue;
    Path contested = path_of(problem, sequence, j);
    contested.points += trajectory.contested_begin * contested.stride;
    contested.count = trajectory.contested_end - trajectory.contested_begin;
    if (riskiest_point(team, problem, set, contested, work) == kAllSafe) continue;
    once(team, [&] {
      trajectory.stored = false;
      sequence.outcomes[j - 1].dropped_after = iteration;
      if (j < sequence.safe.extent->trajectories) *sequence.safe.extent = {0, 0};
    });
  }
}

}  // namespace drmpc
