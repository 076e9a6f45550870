// `mpc.refine`: between iterations, plans the whole of the cheapest stored trajectory again, with a
// long horizon.
//
// MPC stalls where no short plan that ends on a stored state is cheaper. A long plan can still be
// cheaper, and it passes the same verification, so storing it keeps every guarantee.
//
// The long horizon is that of the initial trajectory, the deadline, or three usual horizons,
// whichever is most. It is capped at 120 steps, and at 1,500 states and inputs in all; see
// `long_horizon` in host/layout. Along a longer trajectory the window slides by half its length at
// a time, and gains less. With formulas, each window also tries the direct path, and the sides of
// whatever blocks that.
#pragma once

#include "kernels/planner/planner.hpp"
#include "kernels/policy/learning/safe_set.hpp"

namespace drmpc {

/// Improves the plan until a pass gains no more than `stalled`. One pass solves a linear problem,
/// but is only a few descent steps on any other. Where the predicted reduction is much more than a
/// pass gains, the next pass has more damping (Levenberg and Marquardt).
template <Team T>
DRMPC_KERNEL void descend(Planner<T>& planner, double stalled) {
  constexpr int kPasses = 40;
  constexpr double kMostDampingFactor = 1e6;
  Plan& plan = planner.plan;
  assign(planner.team, plan.damping_factor, 1);
  for (int pass = 0; pass < (planner.ocp.nonlinear ? kPasses : 1); ++pass) {
    const double before = plan.cost();
    assign(planner.team, plan.predicted_cost, before);
    planner.improve_to_own_end();
    const double gain = before - plan.cost();
    const bool is_misled = gain < (before - plan.predicted_cost) / 4;
    if (gain <= stalled && (!is_misled || before - plan.predicted_cost <= stalled ||
                            plan.damping_factor >= kMostDampingFactor))
      break;
    assign(planner.team, plan.damping_factor,
           is_misled ? 10 * plan.damping_factor : greater(plan.damping_factor / 3, 1.0));
  }
}

/// Refines the whole plan, sliding the horizon along it if need be. Returns whether the result is
/// worth storing.
template <Team T>
DRMPC_KERNEL bool refine_plan(Planner<T>& planner) {
  const Ocp& ocp = planner.ocp;
  Plan& plan = planner.plan;
  const double old_cost = plan.cost();
  for (;;) {
    const bool reaches_the_end = plan.length - 1 <= ocp.lookahead();
    descend(planner, kStalledPass * ocp.size_of(old_cost));
    if (const double cutoff = plan.cutoff(); ocp.nonlinear && ocp.constraint.read_count > 0) {
      assign(planner.team, plan.damping_factor, 1);
      planner.nonlinear.try_another_side(planner.draws);
      if (plan.cost() < cutoff) descend(planner, kStalledPass * ocp.size_of(old_cost));
    }
    if (reaches_the_end) break;
    once(planner.team, [&] {
      for (int t = 0; t < (ocp.lookahead() + 1) / 2 && plan.length > 2; ++t)
        plan.shift(ocp.width());
    });
  }
  return join_steps(planner.verifier.model, plan) <
         old_cost - kRefinedSaving * ocp.size_of(old_cost);
}

/// Looks for any feasible plan near a guess of one horizon. The guess need not be feasible, and
/// acts as an incumbent with whatever cost the caller gave it. Returns whether a cheaper plan was
/// found.
template <Team T>
DRMPC_KERNEL bool make_feasible(Planner<T>& planner) {
  const Ocp& ocp = planner.ocp;
  const double guessed = planner.plan.cost();
  planner.improve_to_own_end();
  if (ocp.nonlinear && planner.plan.cost() == guessed)
    planner.nonlinear.retime(ocp.lookahead(), ocp.lookahead());
  return planner.plan.cost() < guessed;
}

}  // namespace drmpc
