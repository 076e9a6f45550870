// MPC from the start to the target.
#pragma once

#include "kernels/learning/safe_set.hpp"
#include "kernels/planner/improve.hpp"

namespace drmpc {

/// Savings under this share of a trajectory's cost are not sought. Without a floor, every iteration
/// would lengthen the tail by steps that matter to nothing.
inline constexpr double kNegligibleSaving = 1e-10;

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
  });
  planning.plan.shift(planning.problem.width());
  ++planning.step;
  planning.draws = 0;
}

/// The steps that were driven, and the plan that is left, make up the trajectory.
template <Team T>
DRMPC_STAGE void complete_trajectory(T team, const Planning& planning) {
  const ProblemView& problem = planning.problem;
  const Plan& plan = planning.plan;
  const int steps = planning.step;
  double* cost_to_go = plan.cost_to_go - steps;
  const Path driven{plan.points - steps * problem.width(), problem.width(), steps};
  add_up_costs(team, problem.cost, driven, plan.cost(), cost_to_go, planning.work);
  once(team, [&] {
    planning.sequence.trajectories[planning.stream.iteration].length = steps + plan.length;
    Outcome& outcome = planning.sequence.outcomes[planning.stream.iteration - 1];
    outcome.cost = cost_to_go[0];
    outcome.steps = steps;
    outcome.status = steps > problem.max_steps ? Status::kStepLimit : Status::kReached;
  });
}

/// Improves the trajectory of `iteration` in place, a step at a time.
template <Team T>
DRMPC_KERNEL void drive(T team, const ProblemView& problem, const SequenceView& sequence,
                        const Workspace& work, std::uint32_t number, int iteration) {
  const std::ptrdiff_t start = start_of(problem, iteration);
  const Plan plan{sequence.points + start * problem.width(), sequence.cost_to_go + start,
                  sequence.trajectories[iteration].length, problem.max_length};
  const Stream search{problem.seed, number, static_cast<std::uint32_t>(iteration),
                      Purpose::kSearch};
  Planning planning{problem, sequence, work, *sequence.set, plan, kNegligibleSaving * plan.cost(),
                    search,  0,        0};
  while (!is_near_target(team, planning)) {
    const Proof proof =
        planning.step < problem.max_steps ? improve_plan(team, planning) : Proof{0, false};
    take_step(team, planning, proof);
  }
  complete_trajectory(team, planning);
}

}  // namespace drmpc
