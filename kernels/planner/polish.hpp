// Local descent: take tangents at a safe plan, solve within them, and repeat.
#pragma once

#include "kernels/planner/convexify.hpp"
#include "kernels/planner/neighbours.hpp"
#include "kernels/planner/verify.hpp"

namespace drmpc {

/// A candidate whose best plan within the limits, `relaxed`, is too risky at `stage`.
struct Blocked {
  Candidate candidate;
  LeastDistance relaxed;
  int stage;

  /// The |z|^2 under which it would replace the plan.
  DRMPC_INLINE double break_even(const Planning& planning) const {
    return planning.cutoff() - candidate.base;
  }

  /// How far `relaxed` is under that.
  DRMPC_INLINE double budget(const Planning& planning) const {
    return break_even(planning) - relaxed.cost;
  }

  /// Tangents at a rough anchor overstate the cost. This is what polishing is trusted to win back.
  DRMPC_INLINE double allowance(const Planning& planning) const { return 0.25 * budget(planning); }

  /// The |z|^2 at which a solve is abandoned.
  DRMPC_INLINE double cutoff(const Planning& planning) const {
    return break_even(planning) + allowance(planning);
  }
};

/// Records a way round whose solve was abandoned.
template <Team T>
DRMPC_STAGE void note_dear_way(T team, const Planning& planning, const Blocked& blocked,
                               const LeastDistance& qp) {
  note_way(team, planning, blocked.candidate, qp, blocked.allowance(planning));
}

/// A polish in progress. Once `cost` is finite, `Workspace::polished` holds the plan that has it.
struct Descent {
  Path anchors;  ///< Safe states, one for each inner stage.
  double cost;   ///< The |z|^2 of their plan; infinite if it ends at another safe state.
  int depth;     ///< Whose solver memory is free to use.
  int passes = 0;
  double last_gain = kInfinity;
  bool leaping = false;  ///< Whether the next tangents are taken at `Workspace::leap`.
  /// If the tangents at hand are those of its plan, and bind at one stage alone: that stage.
  int sole_stage = 0;
};

/// Moves the descent to the solution `qp`. Returns whether another pass is worth its time.
template <Team T>
DRMPC_STAGE bool descend_to(T team, const Planning& planning, const Blocked& blocked,
                            const LeastDistance& qp, Descent& descent) {
  constexpr double kConverged = 1e-7;  // as a share of the plan's cost
  constexpr double kSlowestRatio = 0.9;
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const double gain = descent.cost - qp.cost;
  const bool leapt = descent.leaping;
  descent.leaping = descent.last_gain < kInfinity;
  if (descent.leaping) {
    // Round a curved obstacle the steps shrink by a steady ratio, and the gains by its square.
    // Tangents are safe wherever they are taken, so take them where the steps are heading.
    const double ratio = lesser(square_root(gain / descent.last_gain), kSlowestRatio);
    for_each(team, problem.condensed.rows, [&](int i) {
      work.leap[i] = qp.point[i] + (qp.point[i] - work.polished[i]) * ratio / (1 - ratio);
    });
  }
  descent.last_gain = leapt || descent.leaping ? kInfinity : gain;
  copy(team, qp.point, problem.condensed.rows, work.polished);
  descent.anchors = inner_states(planning, work.polished);
  descent.cost = qp.cost;
  descent.sole_stage = qp.cut_stage;
  // A plan that is several gains behind the incumbent will stay behind.
  const bool converged = gain < kConverged * planning.plan.cost();
  const bool behind = qp.cost - 3 * gain > blocked.break_even(planning);
  note_way(team, planning, blocked.candidate, qp, behind && !converged ? 3 * gain : 0);
  return !converged && !behind;
}

/// Takes the next tangents, and returns a solver that is ready for them.
template <Team T>
DRMPC_STAGE LeastDistance begin_pass(T team, const Planning& planning, const Blocked& blocked,
                                     const Descent& descent) {
  linearise(team, planning,
            descent.leaping ? inner_states(planning, planning.work.leap) : descent.anchors, {});
  return copy_solver(team, planning.problem, planning.work, blocked.relaxed, descent.depth);
}

/// Runs the descent to its end, and offers the result.
template <Team T, class Offer>
DRMPC_KERNEL void polish(T team, Planning& planning, const Blocked& blocked, Descent& descent,
                         Offer offer) {
  for (bool going = true; going && descent.passes < planning.problem.effort.polishes;
       ++descent.passes) {
    LeastDistance qp = begin_pass(team, planning, blocked, descent);
    const double cutoff = lesser(descent.cost, blocked.cutoff(planning));
    if (solve_within_tangents(team, planning, qp, {}, cutoff) == Solve::kSolved) {
      going = descend_to(team, planning, blocked, qp, descent);
    } else {
      if (descent.cost == kInfinity) note_dear_way(team, planning, blocked, qp);
      if (descent.leaping) descent.sole_stage = 0;
      going = descent.leaping;
      descent.leaping = false;
    }
  }
  if (descent.cost < blocked.break_even(planning)) {
    offer(team, planning, blocked.candidate, planning.work.polished, descent.cost);
  }
}

}  // namespace drmpc
