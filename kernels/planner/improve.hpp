// One finite-horizon problem: best-first branch and bound over the safe states.
#pragma once

#include "kernels/planner/escape.hpp"
#include "kernels/planner/screen.hpp"

namespace drmpc {

struct Proof {
  double bound;  ///< No feasible plan costs less.
  bool optimal;  ///< Whether every other safe state was ruled out by a bound.
};

/// Replaces `planning.plan`, which must be feasible, by the cheapest verified plan found.
template <Team T>
DRMPC_STAGE Proof improve_plan(T team, Planning& planning) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  double unresolved = kInfinity;  // the lowest bound of a candidate whose optimum is unknown
  int escapes_left = problem.effort.candidates;

  screen_safe_states(team, planning);
  for (Minimum next = lowest_bound(team, planning); next.value < planning.cutoff();) {
    const Candidate candidate{next.index, work.base[next.index]};
    const double old_bound = next.value;
    LeastDistance qp = start_solve(team, planning, candidate);
    const Solve outcome =
        solve_within_limits(team, problem, work, qp, planning.cutoff() - candidate.base);
    const Verdict verdict = outcome == Solve::kSolved
                                ? offer_plan(team, planning, candidate, qp.point)
                                : Verdict{Verdict::kRejected, 0};
    once(team, [&] { work.bound[candidate.index] = kInfinity; });
    if (qp.cost > 0) share_bound(team, planning, candidate, qp);
    next = lowest_bound(team, planning);
    if (outcome == Solve::kCutOff || verdict.kind == Verdict::kFeasible) continue;

    const double bound = greater(candidate.base + qp.lower_bound(0.0), old_bound);
    if (verdict.kind == Verdict::kBlocked) {
      if (problem.condensed.spread[verdict.stage - 1] == 0) continue;  // No input moves it.
      if (bound > next.value && bound > old_bound + planning.negligible) {
        // A search is dear, so it waits until the candidate's bound is the lowest.
        once(team, [&] { work.bound[candidate.index] = bound; });
        continue;
      }
      if (escapes_left-- > 0) escape(team, planning, {candidate, qp}, verdict.stage);
    }
    unresolved = lesser(unresolved, bound);
  }
  return {greater(lesser(unresolved, planning.cutoff()), 0.0), unresolved >= planning.cutoff()};
}

}  // namespace drmpc
