// The unit of work: one iteration of one sequence. Before each, a back end must have computed the
// terms of the newest trajectory, with `condense_trajectory` or as one product across sequences.
#pragma once

#include "kernels/learning/score.hpp"
#include "kernels/planner/improve.hpp"

namespace drmpc {

/// Savings under this share of a trajectory's cost are not sought. Without a floor, every iteration
/// would lengthen the tail by steps that matter to nothing.
inline constexpr double kNegligibleSaving = 1e-10;

/// Gives a new sequence its initial trajectory and samples.
template <Team T>
DRMPC_KERNEL void begin_sequence(T team, const ProblemView& problem, const SequenceView& sequence,
                                 const Workspace& work, std::uint32_t number) {
  const int length = problem.initial_length;
  copy(team, problem.initial_points, length * problem.width(), sequence.points);
  add_up_costs(team, problem.cost, {sequence.points, problem.width(), length - 1}, 0,
               sequence.cost_to_go, work);
  once(team, [&] {
    sequence.trajectories[0] = {length, 0, 0, true};
    *sequence.safe.extent = {0, 0};
  });
  draw_initial_samples(team, problem, sequence, number);
}

/// Starts the outcome of `iteration`, and its plan as a copy of the cheapest stored trajectory.
template <Team T>
DRMPC_STAGE Plan begin_iteration(T team, const ProblemView& problem, const SequenceView& sequence,
                                 double radius, int iteration) {
  Outcome outcome{};
  outcome.radius = radius;
  int cheapest = 0;
  for (int j = 0; j < iteration; ++j) {
    if (!sequence.trajectories[j].stored) continue;
    outcome.safe_set_size += sequence.trajectories[j].length;
    ++outcome.safe_trajectories;
    const double* cost = sequence.cost_to_go;
    if (cost[start_of(problem, j)] < cost[start_of(problem, cheapest)]) cheapest = j;
  }
  once(team, [&] { sequence.outcomes[iteration - 1] = outcome; });

  const Path path = path_of(problem, sequence, cheapest);
  const std::ptrdiff_t start = start_of(problem, iteration);
  const Plan plan{sequence.points + start * path.stride, sequence.cost_to_go + start, path.count,
                  problem.max_length};
  copy(team, path.points, path.count * path.stride, plan.points);
  copy(team, sequence.cost_to_go + start_of(problem, cheapest), path.count, plan.cost_to_go);
  return plan;
}

DRMPC_INLINE bool is_near_target(const ProblemView& problem, const double* state) {
  double squared = 0;
  for (int i = 0; i < problem.states; ++i) {
    squared += (state[i] - problem.target[i]) * (state[i] - problem.target[i]);
  }
  return square_root(squared) <= problem.tolerance;
}

/// Runs MPC until the state is near the target. The plan that is left completes the trajectory.
template <Team T>
DRMPC_KERNEL void close_the_loop(T team, Planning& planning, int iteration) {
  const ProblemView& problem = planning.problem;
  const SequenceView& sequence = planning.sequence;
  const int row = (iteration - 1) * problem.max_length;
  Outcome& outcome = sequence.outcomes[iteration - 1];
  Plan& plan = planning.plan;
  for (; !is_near_target(problem, plan.points); ++planning.step, plan.shift(problem.width())) {
    planning.draws = 0;
    const Proof proof =
        planning.step < problem.max_steps ? improve_plan(team, planning) : Proof{0, false};
    once(team, [&] {
      sequence.plan_cost[row + planning.step] = plan.cost();
      sequence.plan_bound[row + planning.step] = proof.bound;
      outcome.proven_plans += proof.optimal ? 1 : 0;
    });
  }

  const int steps = planning.step;
  double* cost_to_go = plan.cost_to_go - steps;
  const Path driven{plan.points - steps * problem.width(), problem.width(), steps};
  add_up_costs(team, problem.cost, driven, plan.cost(), cost_to_go, planning.work);
  once(team, [&] {
    sequence.trajectories[iteration].length = steps + plan.length;
    outcome.cost = cost_to_go[0];
    outcome.steps = steps;
    outcome.status = steps > problem.max_steps ? Status::kStepLimit : Status::kReached;
  });
}

/// Runs `iteration` (from 1) of the sequence with this `number`.
template <Team T>
DRMPC_KERNEL void run_iteration(T team, const ProblemView& problem, const SequenceView& sequence,
                                const Workspace& work, std::uint32_t number, int iteration) {
  update_index(team, problem, sequence, iteration);
  const AmbiguitySet set = ambiguity_after(team, problem, sequence, iteration - 1);
  const Plan plan = begin_iteration(team, problem, sequence, set.radius, iteration);
  const Stream search{problem.seed, number, static_cast<std::uint32_t>(iteration),
                      Purpose::kSearch};
  Planning planning{problem, sequence, work, set, plan, kNegligibleSaving * plan.cost(),
                    search,  0,        0};
  close_the_loop(team, planning, iteration);
  score_trajectory(team, problem, sequence, work, set, number, iteration);
  add_samples(team, problem, sequence, iteration);
  prune(team, problem, sequence, work, ambiguity_after(team, problem, sequence, iteration),
        iteration);
}

}  // namespace drmpc
