// MPC from the start to the target.
#pragma once

#include "kernels/learning/safe_set.hpp"
#include "kernels/planner/convex_terminal.hpp"
#include "kernels/planner/nonlinear.hpp"

namespace drmpc {

/// Savings under this are not sought. Without a floor, every iteration would lengthen the tail by
/// steps that matter to nothing.
DRMPC_INLINE double negligible_saving(const ProblemView& problem, double cost) {
  if (!problem.nonlinear) return 1e-10 * cost;
  return problem.formula_cost.counts_steps ? 0.5 : 1e-7 * cost;
}

/// Starts to improve trajectory `slot`, a copy of a stored one, in place.
DRMPC_INLINE Planning begin_planning(const ProblemView& problem, const SequenceView& sequence,
                                     const Workspace& work, const Stream& stream, int slot) {
  const Trajectory& trajectory = sequence.trajectories[slot];
  const std::ptrdiff_t start = start_of(problem, slot);
  const Plan plan{sequence.points + start * problem.width(), sequence.cost_to_go + start,
                  trajectory.length, problem.max_length,
                  trajectory.copied_from * problem.max_length};
  return {problem,
          sequence,
          work,
          sequence.index.entries,
          *sequence.set,
          plan,
          negligible_saving(problem, plan.cost()),
          stream,
          0,
          0,
          0};
}

/// Replaces `planning.plan`, which must be feasible, by the cheapest verified plan found.
template <Team T>
DRMPC_KERNEL Proof improve(T team, Planning& planning) {
  if constexpr (kGeneral<T>) {
    if (planning.problem.nonlinear) {
      improve_nonlinear_plan(team, planning);
      return {0, false};
    }
  }
  screen_safe_states(team, planning);
  const Proof proof = branch_and_bound(team, planning, VerifyOffer{});
  if constexpr (kGeneral<T>) {
    if (planning.problem.convex_terminal && !planning.has_one_end)
      return improve_over_hull(team, planning);
  }
  return proof;
}

template <Team T>
DRMPC_STAGE bool is_near_target(T /*team*/, const Planning& planning) {
  const ProblemView& problem = planning.problem;
  double squared = 0;
  for (int i = 0; i < problem.states; ++i) {
    const double error = planning.plan.points[i] - problem.target[i];
    squared += error * error;
  }
  return square_root(squared) <= problem.tolerance;
}

/// Records the plan in force, and applies its first input.
template <Team T>
DRMPC_STAGE void take_step(T team, Planning& planning, Proof proof) {
  const SequenceView& sequence = planning.sequence;
  const int row = static_cast<int>(planning.stream.iteration) - 1;
  once(team, [&] {
    sequence.plan_cost[row * planning.problem.max_length + planning.step] = planning.plan.cost();
    sequence.plan_bound[row * planning.problem.max_length + planning.step] = proof.bound;
    sequence.outcomes[row].proven_plans += proof.optimal ? 1 : 0;
    sequence.outcomes[row].lost_plans +=
        planning.lost < planning.plan.cost() - 1e5 * planning.negligible ? 1 : 0;
  });
  planning.plan.shift(planning.problem.width());
  ++planning.step;
  planning.draws = 0;
  planning.lost = kInfinity;
}

/// The steps that were taken, and the plan that is left, make up the trajectory. Returns its cost.
template <Team T>
DRMPC_STAGE double join_driven_steps(T team, const Planning& planning) {
  const int width = planning.problem.width();
  double* cost_to_go = planning.plan.cost_to_go - planning.step;
  const Path driven{planning.plan.points - planning.step * width, width, planning.step};
  add_up_costs(team, planning.problem, driven, planning.plan.cost(), cost_to_go, planning.work);
  return cost_to_go[0];
}

template <Team T>
DRMPC_STAGE void complete_trajectory(T team, const Planning& planning) {
  const double cost = join_driven_steps(team, planning);
  const auto iteration = static_cast<int>(planning.stream.iteration);
  once(team, [&] {
    planning.sequence.trajectories[planning.problem.trajectory_of(iteration)].length =
        planning.step + planning.plan.length;
    Outcome& outcome = planning.sequence.outcomes[iteration - 1];
    outcome.cost = cost;
    outcome.steps = planning.step;
    outcome.nan_rollouts = planning.undefined;
    outcome.status =
        planning.step > planning.problem.max_steps ? Status::kStepLimit : Status::kReached;
  });
}

/// Improves the trajectory of `iteration` in place, a step at a time.
template <Team T>
DRMPC_KERNEL void drive(T team, const ProblemView& problem, const SequenceView& sequence,
                        const Workspace& work, std::uint32_t number, int iteration) {
  const Stream search{problem.seed, number, static_cast<std::uint32_t>(iteration),
                      Purpose::kSearch};
  Planning planning =
      begin_planning(problem, sequence, work, search, problem.trajectory_of(iteration));
  while (!is_near_target(team, planning)) {
    const Proof proof =
        planning.step < problem.max_steps ? improve(team, planning) : Proof{0, false};
    take_step(team, planning, proof);
  }
  complete_trajectory(team, planning);
}

}  // namespace drmpc
