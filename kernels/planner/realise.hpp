// Makes a plan of a local model into a plan of the true one, by sequential quadratic programming.
//
// The damping rises from pass to pass. The early passes lower the cost, and the late ones are
// Gauss-Newton steps that only close the defects, which they do quadratically.
#pragma once

#include "kernels/planner/convexify.hpp"
#include "kernels/planner/local_model.hpp"
#include "kernels/planner/verify.hpp"

namespace drmpc {

/// The price of moving one entry of a plan by its scale, at the lightest damping.
DRMPC_INLINE double least_damping(const Planning& planning) {
  if (planning.problem.formula_cost.counts_steps) return 1e-4;  // Far less than a step.
  return 1e-5 * planning.plan.cost() / planning.plan.length + 1e-3 * planning.negligible;
}

/// Takes over what a copy made by `with_problem` has changed.
DRMPC_INLINE void take_over(Planning& planning, const Planning& copy) {
  planning.plan = copy.plan;
  planning.draws = copy.draws;
  planning.undefined = copy.undefined;
}

/// An array that one thread uses as a lane array is used.
struct PlainArray {
  double* values;

  DRMPC_INLINE double operator[](int i) const { return values[i]; }
  DRMPC_INLINE void set(int i, double value) const { values[i] = value; }
};

/// Solves the model for the trial's last state, into `qp`. If that is infeasible, it aims only part
/// of the way from the last state that the model's inputs give, and leaves the rest to later
/// passes.
template <Team T>
DRMPC_STAGE bool solve_model(T team, const Planning& planning, const LocalModel& model,
                             LeastDistance& qp) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const double* end = work.trial + problem.horizon * problem.width();
  for (int parts = 1; parts <= 8; parts *= 2) {
    const double share = 1.0 / parts;
    once(team, [&] {
      to_local_terms<double>(
          model, problem.states, [&](int i) { return share * (end[i] - model.coasting[i]); },
          PlainArray{work.factors});
    });
    qp = new_solver(problem, work, kForks + 1);
    combine(team, problem.condensed.from_terminal, work.factors, problem.states,
            Stored<T>{model.origin}, qp.point);
    if (solve_within_limits(team, problem, work, qp, kInfinity) != Solve::kSolved) continue;
    if (problem.constraint.read_count == 0) return true;
    linearise(team, planning, inner_states(planning, work.trial + problem.states), {});
    if (solve_within_tangents(team, planning, qp, {}, kInfinity) == Solve::kSolved) return true;
  }
  return false;
}

/// Starts from `rows`, which lead to the stored point `source` in `horizon` steps, and offers each
/// plan on the way. `predicted` is their cost in the model that they came from. Returns whether any
/// was feasible.
template <Team T>
DRMPC_STAGE bool realise(T team, Planning& outer, int horizon, int source, const double* rows,
                         double predicted) {
  constexpr int kPasses = 16;
  constexpr double kGrowth = 4;
  ProblemView local = outer.problem;
  local.horizon = horizon;
  local.condensed.rows = LocalShape(local).rows;
  Planning planning = with_problem(outer, local);
  if (!is_safe_onward(team, planning, source)) return false;
  const LocalModel& model = planning.work.models[1];
  bool feasible = false;
  double damping = 30 * least_damping(planning);
  for (int pass = 0; pass < kPasses; ++pass, damping *= kGrowth) {
    if (verify_plan(team, planning, stored_onward(planning, source), rows).kind ==
        Verdict::kSettled) {
      feasible = true;
      const double cost = planning.work.trial_cost[0];
      if (magnitude(cost - predicted) <= planning.negligible + 1e-4 * cost ||
          local.formula_cost.counts_steps)
        break;
      predicted = cost;
    }
    const double least = build_model(team, planning, planning.work.trial, damping, model, local);
    if (!(least < kInfinity)) ++planning.undefined;
    LeastDistance qp{};
    if (!(least < kInfinity) || !solve_model(team, planning, model, qp)) break;
    rows = qp.point;
  }
  take_over(outer, planning);
  return feasible;
}

}  // namespace drmpc
