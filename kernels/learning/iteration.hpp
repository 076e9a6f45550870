// The unit of work: one iteration of one sequence, in three phases. All that passes between them is
// in the sequence's memory, so a GPU runs each as a kernel of its own.
//
// Before an iteration, a back end must have computed the terms of the newest trajectories, with
// `condense_trajectory` or as one product across sequences.
#pragma once

#include "kernels/learning/indexing.hpp"
#include "kernels/learning/refine.hpp"
#include "kernels/learning/score.hpp"
#include "kernels/risk/membership.hpp"

namespace drmpc {

/// Gives a new sequence its initial trajectory and samples.
template <Team T>
DRMPC_KERNEL void begin_sequence(T team, const ProblemView& problem, const SequenceView& sequence,
                                 const Workspace& work, std::uint32_t number) {
  const int length = problem.initial_length;
  copy(team, problem.initial_points, length * problem.width(), sequence.points);
  add_up_costs(team, problem, {sequence.points, problem.width(), length - 1}, 0,
               sequence.cost_to_go, work);
  once(team, [&] {
    sequence.trajectories[0] = {length, 0, 0, 0, 0, true, true};
    *sequence.index.trajectories = 0;
  });
  draw_initial_samples(team, problem, sequence, number);
  update_ambiguity(team, problem, sequence, 0);
}

/// Phase 1. Starts `iteration` (from 1) as a copy of the cheapest stored trajectory: its first
/// plan.
template <Team T>
DRMPC_KERNEL void prepare(T team, const ProblemView& problem, const SequenceView& sequence,
                          const Workspace& work, int iteration) {
  const int slot = problem.trajectory_of(iteration);
  update_index(team, problem, sequence, slot);
  copy_cheapest(team, problem, sequence, slot);
  once(team, [&] {
    Outcome& outcome = sequence.outcomes[iteration - 1] = {};
    outcome.radius = sequence.set->radius;
    outcome.law_in_set = contains(*sequence.set, problem.truth, work.transport);
    for (int j = 0; j < slot; ++j) {
      if (!sequence.trajectories[j].stored) continue;
      outcome.safe_set_size += sequence.trajectories[j].length;
      ++outcome.safe_trajectories;
    }
  });
}

// Phase 2 is `drive`, in closed_loop.hpp.

/// Phase 3. Scores the trajectory, adds what it saw to the samples, and prunes the safe set.
template <Team T>
DRMPC_KERNEL void learn(T team, const ProblemView& problem, const SequenceView& sequence,
                        const Workspace& work, std::uint32_t number, int iteration) {
  score_trajectory(team, problem, sequence, work, *sequence.set, number, iteration);
  add_samples(team, problem, sequence, iteration);
  update_ambiguity(team, problem, sequence, iteration);
  prune(team, problem, sequence, work, *sequence.set, iteration);
}

// With `mpc.refine`, `refine` follows, in refine.hpp.

}  // namespace drmpc
