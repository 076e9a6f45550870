// Local descent: take tangents at a safe plan, solve within them, and repeat.
#pragma once

#include "kernels/planner/convexify.hpp"
#include "kernels/planner/verify.hpp"

namespace drmpc {

/// A candidate whose best plan within the limits, `relaxed`, is too risky.
struct Blocked {
  Candidate candidate;
  LeastDistance relaxed;

  /// The |z|^2 at which a solve is abandoned. Tangents at a rough anchor overstate the cost, so
  /// this leaves some room above the incumbent for polishing to win back.
  DRMPC_INLINE double cutoff(const Planning& planning) const {
    constexpr double kRoom = 0.25;
    const double break_even = planning.cutoff() - candidate.base;
    return break_even + kRoom * (break_even - relaxed.cost);
  }
};

/// Descends from the safe states `anchors`, and offers the result. Uses the solver memory of
/// `depth`. `cost` is the |z|^2 of the anchors' plan, or infinite if they end at another safe
/// state.
template <Team T>
DRMPC_STAGE void polish(T team, Planning& planning, const Blocked& blocked, Path anchors,
                        double cost, int depth) {
  constexpr double kConverged = 1e-7;  // as a share of the plan's cost
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const double break_even = planning.cutoff() - blocked.candidate.base;
  for (int pass = 0; pass < problem.effort.polishes; ++pass) {
    linearise(team, planning, anchors, {});
    LeastDistance qp = copy_solver(team, problem, work, blocked.relaxed, depth);
    const double cutoff = lesser(cost, blocked.cutoff(planning));
    if (solve_within_tangents(team, planning, qp, {}, cutoff) != Solve::kSolved) break;
    copy(team, qp.point, problem.condensed.rows, work.polished);
    anchors = inner_states(problem, work.polished);
    const double gain = cost - qp.cost;
    cost = qp.cost;
    // Gains shrink from pass to pass, so a plan that is several of them behind will stay behind.
    if (gain < kConverged * planning.plan.cost() || cost - 3 * gain > break_even) break;
  }
  if (cost < break_even) offer_plan(team, planning, blocked.candidate, work.polished);
}

}  // namespace drmpc
