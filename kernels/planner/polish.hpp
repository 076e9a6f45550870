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
  constexpr double kSlowestRatio = 0.9;
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const double break_even = planning.cutoff() - blocked.candidate.base;
  double last_gain = kInfinity;
  bool leaping = false;
  for (int pass = 0; pass < problem.effort.polishes; ++pass) {
    linearise(team, planning, leaping ? inner_states(problem, work.leap) : anchors, {});
    LeastDistance qp = copy_solver(team, problem, work, blocked.relaxed, depth);
    const double cutoff = lesser(cost, blocked.cutoff(planning));
    const bool leapt = leaping;
    leaping = false;
    if (solve_within_tangents(team, planning, qp, {}, cutoff) != Solve::kSolved) {
      if (leapt) continue;
      break;
    }
    const double gain = cost - qp.cost;
    if (last_gain < kInfinity) {
      // Round a curved obstacle the steps shrink by a steady ratio, and the gains by its square.
      // Tangents are safe wherever they are taken, so take them where the steps are heading.
      const double ratio = lesser(square_root(gain / last_gain), kSlowestRatio);
      for_each(team, problem.condensed.rows, [&](int i) {
        work.leap[i] = qp.point[i] + (qp.point[i] - work.polished[i]) * ratio / (1 - ratio);
      });
      leaping = true;
    }
    last_gain = leapt || leaping ? kInfinity : gain;
    copy(team, qp.point, problem.condensed.rows, work.polished);
    anchors = inner_states(problem, work.polished);
    cost = qp.cost;
    // A plan that is several gains behind the incumbent will stay behind.
    if (gain < kConverged * planning.plan.cost() || cost - 3 * gain > break_even) break;
  }
  if (cost < break_even) offer_plan(team, planning, blocked.candidate, work.polished);
}

}  // namespace drmpc
