// The planner for any dynamics and cost. The linear planner searches a local model around the
// shifted plan, and what it proposes is realised in the true one. Its bounds only rank candidates.
#pragma once

#include "kernels/planner/improve.hpp"
#include "kernels/planner/realise.hpp"

namespace drmpc {

/// Offers a plan of the local model, unless it is blocked or the tries have run out.
struct RealiseOffer {
  int* tries_left;

  template <Team T>
  DRMPC_STAGE Verdict operator()(T team, Planning& planning, const Candidate& candidate,
                                 const double* rows, double cost) const {
    const int blocked = find_blocked(team, planning, inner_states(planning, rows));
    if (blocked != kAllSafe) return {Verdict::kBlocked, blocked + 1};
    if ((*tries_left)-- > 0) {
      realise(team, planning, planning.problem.horizon, planning.safe.source[candidate.index], rows,
              candidate.base + cost);
    }
    return {Verdict::kSettled, 0};
  }
};

/// Writes to `Workspace::guess` the first `span` steps of the plan, resampled to `horizon` steps.
template <Team T>
DRMPC_STAGE void resample_plan(T team, const Planning& planning, int span, int horizon) {
  const int width = planning.problem.width();
  const Plan& plan = planning.plan;
  for_each(team, (horizon + 1) * width, [&](int entry) {
    const int scaled = entry / width * span;
    const double share = static_cast<double>(scaled % horizon) / horizon;
    const double before =
        plan.points[lesser(scaled / horizon, plan.length - 1) * width + entry % width];
    const double after =
        plan.points[lesser(scaled / horizon + 1, plan.length - 1) * width + entry % width];
    planning.work.guess[entry] = before + share * (after - before);
  });
}

/// Bounds each safe state by its cost in the model, whose terms replace those of `planning.safe`.
template <Team T>
DRMPC_STAGE void screen_locally(T team, Planning& planning, const LocalModel& model, double least) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const SafeStates& safe = planning.safe;
  const LaneArray<T> terms{work.gradient};
  for_packs(team, *safe.count, [&](int first) {
    // A nonlinear problem's stored terms are just its states less the target.
    const auto gap = [&](int i) {
      return team.load(safe.terms + i * safe.stride + first) +
             (problem.target[i] - model.coasting[i]);
    };
    to_local_terms<Real<T>>(model, problem.states, gap, terms);
    Real<T> base = team.load(safe.cost_to_go + first) + least;
    for (int i = 0; i < problem.states; ++i) {
      team.store(work.shortlist.terms + i * safe.stride + first, terms[i]);
      base = mul_add(terms[i], terms[i], base);
    }
    team.store(work.base + first, base);
    team.store(work.bound + first, base);
  });
  for_each(team, problem.states, [&](int i) { work.query[i] = 0; });
  copy(team, model.origin, problem.condensed.size, work.origin);
  planning.safe.terms = work.shortlist.terms;
}

template <Team T>
DRMPC_STAGE void search_local_model(T team, Planning& outer) {
  ProblemView local = outer.problem;
  Planning planning = with_problem(outer, local);
  const LocalModel& model = planning.work.models[0];
  resample_plan(team, planning, local.horizon, local.horizon);
  const double least =
      build_model(team, planning, planning.work.guess, least_damping(planning), model, local);
  if (least < kInfinity) {
    screen_locally(team, planning, model, least);
    int tries = local.effort.candidates;
    branch_and_bound(team, planning, RealiseOffer{&tries});
  } else {
    ++planning.undefined;
  }
  take_over(outer, planning);
}

/// Tries to cover the plan's next `span` steps in `horizon`. Returns whether that is feasible.
template <Team T>
DRMPC_KERNEL bool hasten(T team, Planning& planning, int span, int horizon) {
  resample_plan(team, planning, span, horizon);
  return realise(team, planning, horizon, planning.plan.source + span,
                 planning.work.guess + planning.problem.states, kInfinity);
}

/// Replaces `planning.plan`, which must be feasible, by the cheapest verified plan found.
template <Team T>
DRMPC_STAGE void improve_nonlinear_plan(T team, Planning& planning) {
  const int horizon = planning.problem.horizon;
  const Plan& plan = planning.plan;
  search_local_model(team, planning);

  // The model misses states that only a different motion reaches, so try the plan's own, sped up.
  for (double cost = kInfinity;
       plan.length - 1 > horizon && plan.cost() < cost - planning.negligible;) {
    cost = plan.cost();
    hasten(team, planning, horizon + 1, horizon);
  }
  if (!planning.problem.formula_cost.has_kinks) return;

  // No smooth search lands exactly on a kink, so arriving before the horizon ends is tried as such.
  for (int steps = lesser(horizon, plan.length - 1) - 1; steps > 0; --steps) {
    if (!hasten(team, planning, plan.length - 1, steps)) break;
  }
}

}  // namespace drmpc
