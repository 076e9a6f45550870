// Looks for any feasible trajectory near a guess, by planning it whole.
#pragma once

#include "kernels/learning/refine.hpp"

namespace drmpc {

/// Trajectory 0 is the guess, of `problem.horizon` steps. It need not be feasible, and stands in
/// for a plan of the cost that it is given. Trajectory 1 becomes a feasible one if any cheaper is
/// found.
template <Team T>
DRMPC_KERNEL void find_trajectory(T team, const ProblemView& problem, const SequenceView& sequence,
                                  const Workspace& work, std::uint32_t number) {
  copy_cheapest(team, problem, sequence, 1);
  Planning planning =
      begin_planning(problem, sequence, work, {problem.seed, number, 0, Purpose::kSearch}, 1);
  const double guessed = planning.plan.cost();
  replan(team, planning);
  if (problem.nonlinear && planning.plan.cost() == guessed)
    hasten(team, planning, problem.horizon, problem.horizon);
  once(team, [&] { sequence.trajectories[1].stored = planning.plan.cost() < guessed; });
}

}  // namespace drmpc
