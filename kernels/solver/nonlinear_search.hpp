// The search for any dynamics and cost. Branch and bound runs on a linear-quadratic model around
// the shifted plan, and SQP takes what it proposes to the true one. Its bounds only rank
// candidates.
#pragma once

#include "kernels/solver/branch_and_bound.hpp"
#include "kernels/solver/sqp.hpp"

namespace drmpc {

struct NonlinearMemory {
  SqpMemory sqp;  ///< Its condenser serves the search too.
  LocalModel model;
  double* guess;  ///< [horizon + 1] points.
  double* terms;  ///< Lanes: [states]
};

inline NonlinearMemory carve_nonlinear(const Ocp& ocp, Carver& memory) {
  return {{carve_condensing(ocp, memory), carve_local_model(ocp, memory), memory.take(ocp.states)},
          carve_local_model(ocp, memory),
          memory.take(ocp.horizon + 1, ocp.width()),
          memory.take(ocp.states, ocp.lanes)};
}

/// Hands a plan of the local model to SQP, unless it is blocked or the tries have run out.
template <Team T>
struct OfferToSqp {
  const Sqp<T>& sqp;
  int tries_left;

  DRMPC_STAGE Verdict operator()(int source, const double* rows, double cost) {
    if (const int stage = sqp.outer.blocked_stage(rows); stage > 0)
      return {Verdict::kBlocked, stage};
    if (tries_left-- > 0) sqp.solve(sqp.outer.ocp.horizon, source, rows, cost);
    return {Verdict::kSettled};
  }
};

template <Team T>
struct NonlinearSearch {
  const Verifier<T>& verifier;
  const NonlinearMemory& memory;
  const SearchMemory& search;
  const Ocp& ocp = verifier.ocp;
  Plan& plan = verifier.plan;
  Sqp<T> sqp{verifier, memory.sqp, search.qp, search.cuts};
  T team{};

  /// Makes the guess the first `span` steps of the plan, resampled to `horizon` steps.
  DRMPC_STAGE void resample_plan(int span, int horizon) const {
    const int width = ocp.width();
    for_each(team, (horizon + 1) * width, [&](int entry) {
      const int scaled = entry / width * span;
      const auto at = [&](int t) {
        return plan.points[lesser(t, plan.length - 1) * width + entry % width];
      };
      const double share = static_cast<double>(scaled % horizon) / horizon;
      const double before = at(scaled / horizon);
      memory.guess[entry] = before + share * (at(scaled / horizon + 1) - before);
    });
  }

  /// Bounds each candidate by its cost in the model, whose terms replace its own.
  DRMPC_STAGE void screen(TerminalStates& candidates, double least) const {
    const BoundsMemory& bounds = search.bounds;
    const LaneArray<T> terms{memory.terms};
    for_packs(team, *candidates.count, [&](int first) {
      Real<T> base = team.load(candidates.cost_to_go + first) + least;
      for (int i = 0; i < ocp.states; ++i) {
        // A nonlinear problem's stored terms are just its states less the target.
        const Real<T> gap =
            team.load(candidates.term(i) + first) + (ocp.target[i] - memory.model.free_end[i]);
        terms.set(i, memory.model.term(ocp.states, i, gap, terms));
        team.store(bounds.shortlist.term(i) + first, terms[i]);
        base = mul_add(terms[i], terms[i], base);
      }
      team.store(bounds.base + first, base);
      team.store(bounds.bound + first, base);
    });
    for_each(team, ocp.states, [&](int i) { bounds.query[i] = 0; });
    candidates.terms = bounds.shortlist.terms;
  }

  DRMPC_STAGE void search_local_model(const TerminalStates& candidates, Draws& draws) const {
    assert(candidates.stride == search.bounds.shortlist.stride);
    Ocp local = ocp;
    const Verifier<T> checker = verifier.on(local);
    resample_plan(ocp.horizon, ocp.horizon);
    const Condenser<T> condenser{checker.model, memory.sqp.condensing, memory.model};
    const double least =
        condenser.condense(memory.guess, least_damping(ocp, plan), plan.cost(), local.condensed);
    if (!(least < kInfinity)) {
      ++plan.undefined;
      return;
    }
    TerminalBounds<T> bounds{local, search.bounds, plan, candidates};
    screen(bounds.candidates, least);
    copy(team, memory.model.origin, local.condensed.size, search.bounds.origin);
    BranchAndBound<T, OfferToSqp<T>>{checker, bounds, search, draws, {sqp, ocp.effort.candidates}}
        .run();
  }

  /// Tries to cover the plan's next `span` steps in `horizon`. Returns whether that is feasible.
  DRMPC_KERNEL bool speed_up(int span, int horizon) const {
    resample_plan(span, horizon);
    return sqp.solve(horizon, plan.source + span, memory.guess + ocp.states, kInfinity);
  }

  DRMPC_STAGE void run(const TerminalStates& candidates, Draws& draws) const {
    search_local_model(candidates, draws);
    // The model misses states that only a different motion reaches, so try the plan's own, sped up.
    for (double cost = kInfinity;
         plan.length - 1 > ocp.horizon && plan.cost() < cost - plan.negligible;) {
      cost = plan.cost();
      speed_up(ocp.horizon + 1, ocp.horizon);
    }
    if (!ocp.formula_cost.has_kinks) return;
    // No smooth search lands exactly on a kink, so arriving before the horizon ends is tried as
    // such.
    for (int steps = lesser(ocp.horizon, plan.length - 1) - 1; steps > 0; --steps) {
      if (!speed_up(plan.length - 1, steps)) break;
    }
  }
};

}  // namespace drmpc
