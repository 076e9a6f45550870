// Between iterations: plans a copy of the cheapest stored trajectory again, whole, with a long
// horizon.
//
// MPC stalls where no short plan that ends on a stored state is cheaper. A long one can still be,
// and it passes the same verification, so storing it keeps every guarantee.
#pragma once

#include "kernels/lmpc/safe_set.hpp"
#include "kernels/solver/planner.hpp"

namespace drmpc {

/// If the trajectory is longer than the horizon, that slides. Returns whether it is worth storing.
template <Team T>
DRMPC_KERNEL bool refine_plan(Planner<T>& planner) {
  const Ocp& ocp = planner.ocp;
  Plan& plan = planner.plan;
  const double old_cost = plan.cost();
  for (;;) {
    const bool reaches_the_end = plan.length - 1 <= ocp.horizon;
    // One pass solves a linear problem, but is only a few steps of descent on any other.
    double before = kInfinity;
    for (int pass = 0;
         pass < (ocp.nonlinear ? 12 : 1) && plan.cost() < before - kStalledPass * old_cost;
         ++pass) {
      before = plan.cost();
      planner.improve_to_own_end();
    }
    if (reaches_the_end) break;
    for (int t = 0; t < (ocp.horizon + 1) / 2 && plan.length > 2; ++t) plan.shift(ocp.width());
  }
  return join_steps(planner.verifier.model, plan) < (1 - kRefinedSaving) * old_cost;
}

/// Looks for any feasible plan near a guess of one horizon. That need not be feasible, and stands
/// in for a plan of the cost that it is given. Returns whether a cheaper one was found.
template <Team T>
DRMPC_KERNEL bool make_feasible(Planner<T>& planner) {
  const Ocp& ocp = planner.ocp;
  const double guessed = planner.plan.cost();
  planner.improve_to_own_end();
  if (ocp.nonlinear && planner.plan.cost() == guessed)
    NonlinearSearch<T>{planner.verifier, planner.memory.nonlinear, planner.memory.search}.speed_up(
        ocp.horizon, ocp.horizon);
  return planner.plan.cost() < guessed;
}

}  // namespace drmpc
