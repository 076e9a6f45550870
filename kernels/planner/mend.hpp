// Offers the linear planner's plans, and mends those that rounding has taken off their dynamics.
//
// Large multipliers, as when inputs are cheap and saturate, magnify the solver's rounding. A second
// solve from the plan itself has only that error to remove, so its own multipliers are tiny.
#pragma once

#include "kernels/planner/screen.hpp"
#include "kernels/planner/verify.hpp"

namespace drmpc {

/// Drives the trial's inputs, and returns a solver at the nearest plan to that which ends on its
/// last state.
template <Team T>
DRMPC_STAGE LeastDistance redrive_trial(T team, const Planning& planning) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const int width = problem.width();
  for (int k = 0; k < problem.horizon; ++k) {
    const LaneArray<T> next =
        problem.dynamics.next(load_points(team, {work.trial + k * width, width, 1}, 0, work));
    double* state = work.trial + (k + 1) * width;
    const bool is_last = k + 1 == problem.horizon;
    for_each(team, problem.states, [&](int i) {
      if (is_last) {
        work.factors[i] = state[i] - next.data[i * T::width];
      } else {
        state[i] = next.data[i * T::width];
      }
    });
  }
  combine(team, problem.condensed.to_terms, work.factors, problem.states, Zero<T>{}, work.column);
  const LeastDistance qp = new_solver(problem, work, kForks + 1);
  for_each(team, problem.condensed.size, [&](int row) {
    qp.point[row] = row < problem.condensed.rows ? work.trial[problem.states + row] : 0;
  });
  combine(team, problem.condensed.from_terminal, work.column, problem.states, Stored<T>{qp.point},
          qp.point);
  return qp;
}

/// `verify_plan`, with a second chance for a plan that it rejects. `cost` is what the plan should
/// cost.
template <Team T>
DRMPC_KERNEL Verdict verify_or_mend(T team, Planning& planning, const Onward& onward,
                                    const double* rows, double cost) {
  for (bool mended = false;; mended = true) {
    const Verdict verdict = verify_plan(team, planning, onward, rows);
    if (verdict.kind != Verdict::kRejected) return verdict;
    if (mended) {
      planning.lost = lesser(planning.lost, cost);
      return verdict;
    }
    LeastDistance qp = redrive_trial(team, planning);
    if (solve_within_limits(team, planning.problem, planning.work, qp, kInfinity, 0) !=
        Solve::kSolved) {
      return {Verdict::kOutOfReach, 0};
    }
    rows = qp.point;
  }
}

/// What the search does with a plan of |z|^2 = `cost`, when its model is the true one.
struct VerifyOffer {
  template <Team T>
  DRMPC_KERNEL Verdict operator()(T team, Planning& planning, const Candidate& candidate,
                                  const double* rows, double cost) const {
    const Onward onward = stored_onward(planning, planning.safe.source[candidate.index]);
    return verify_or_mend(team, planning, onward, rows, candidate.base + cost);
  }
};

}  // namespace drmpc
