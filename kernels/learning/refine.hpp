// Between iterations: plans the cheapest stored trajectory again, whole, with a long horizon.
//
// MPC stalls where no short plan that ends on a stored state is cheaper. A long one can still be,
// and it passes the same verification, so storing it keeps every guarantee.
#pragma once

#include "kernels/learning/closed_loop.hpp"

namespace drmpc {

/// A refined trajectory is stored only if it saves this share of the cost.
inline constexpr double kWorthStoring = 1e-6;

/// Improves the plan up to its own state at the horizon, as the only safe state.
template <Team T>
DRMPC_STAGE void replan(T team, Planning& planning) {
  const ProblemView& problem = planning.problem;
  planning.has_one_end = true;
  planning.safe = planning.work.shortlist;
  set_last_entry(team, planning, planning.safe, 0,
                 planning.plan.source + lesser(problem.horizon, planning.plan.length - 1));
  improve(team, planning);
}

/// `problem` is the case with the long horizon. If the trajectory is longer still, the horizon
/// slides.
template <Team T>
DRMPC_KERNEL void refine(T team, const ProblemView& problem, const SequenceView& sequence,
                         const Workspace& work, std::uint32_t number, int iteration) {
  const int slot = problem.trajectory_of(iteration) + 1;
  copy_cheapest(team, problem, sequence, slot);
  Planning planning = begin_planning(
      problem, sequence, work,
      {problem.seed, number, static_cast<std::uint32_t>(iteration), Purpose::kRefinement}, slot);
  const double old_cost = planning.plan.cost();
  for (;;) {
    const bool reaches_the_end = planning.plan.length - 1 <= problem.horizon;
    // One pass solves a linear problem, but is only a few steps of descent on any other.
    double before = kInfinity;
    for (int pass = 0;
         pass < (problem.nonlinear ? 12 : 1) && planning.plan.cost() < before - 1e-4 * old_cost;
         ++pass) {
      before = planning.plan.cost();
      replan(team, planning);
    }
    if (reaches_the_end) break;
    for (int t = 0; t < (problem.horizon + 1) / 2 && planning.plan.length > 2;
         ++t, ++planning.step) {
      planning.plan.shift(problem.width());
    }
  }
  const bool cheaper = join_driven_steps(team, planning) < (1 - kWorthStoring) * old_cost;
  const int length = cheaper ? planning.step + planning.plan.length : 0;
  once(team, [&] {
    sequence.trajectories[slot] = {length,  0,      problem.checked_steps(length), 0, 0,
                                   cheaper, cheaper};
    sequence.outcomes[iteration - 1].nan_rollouts += planning.undefined;
  });
}

}  // namespace drmpc
