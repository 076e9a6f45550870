// The search for any dynamics and cost. Branch and bound runs on a linear-quadratic model around
// the shifted plan, and SQP turns what it proposes into plans of the true model. The search is
// local, so its bounds only rank candidates, and prove nothing.
//
// It also tries the incumbent a step faster, and where the cost has a kink or a jump at the end,
// tries arriving in other numbers of steps.
#pragma once

#include "kernels/planner/sqp/sqp.hpp"
#include "kernels/planner/terminal/branch_and_bound.hpp"

namespace drmpc {

struct NonlinearMemory {
  SqpMemory sqp;  ///< Its condenser serves the search too.
  LocalModel model;
  double* guess;  ///< [horizon + 1] points.
  double* terms;  ///< Lanes: [states]
};

inline NonlinearMemory lay_out_nonlinear(const Ocp& ocp, Workspace& memory) {
  const CondensingMemory condensing = lay_out_condensing(ocp, memory);
  return {{condensing, lay_out_local_model(ocp, condensing.lq, memory),
           lay_out_restoration(ocp, memory)},
          lay_out_local_model(ocp, condensing.lq, memory),
          memory.take(ocp.horizon + 1, ocp.width()),
          memory.take(ocp.states, ocp.lanes)};
}

/// Hands a plan of the local model to SQP, unless it is blocked or the tries have run out.
template <Team T>
struct OfferToSqp {
  const Verifier<T>& checker;  ///< Verifies against the local model.
  const NonlinearMemory& memory;
  const SearchMemory& search;
  int tries_left;

  DRMPC_STAGE Verdict operator()(int source, const double* rows, double cost) {
    if (const int stage = checker.blocked_stage(rows); stage > 0) return {Verdict::kBlocked, stage};
    once(checker.team, [&] {
      checker.plan.predicted_cost = lesser(checker.plan.predicted_cost, cost);
      --tries_left;
    });
    if (tries_left < 0) return {Verdict::kSettled};
    auto&& sqp = shared<Sqp<T>>(checker.team, [&] {
      return Sqp<T>{checker, memory.sqp, search.qp, search.cuts, checker.ocp, &memory.model};
    });
    return {Verdict::kSettled, 0, sqp.solve(source, memory.guess, rows, cost) - cost};
  }
};

template <Team T>
struct NonlinearSearch {
  const Verifier<T>& verifier;
  const NonlinearMemory& memory;
  const SearchMemory& search;
  const Ocp& ocp = verifier.ocp;
  Plan& plan = verifier.plan;
  T team{};

  /// Whether a candidate that covers the plan's next `span` steps has a free end.
  DRMPC_KERNEL bool finishes_within(int span) const {
    return ocp.terminal_condition.finishes() && span >= plan.length - 1;
  }

  /// The stored point at which a candidate that covers the plan's next `span` steps ends.
  DRMPC_KERNEL int end_after(int span) const {
    return finishes_within(span) ? kFreeEnd : plan.source + span;
  }

  /// Makes the guess the first `span` steps of the plan, resampled to `horizon` steps, and then any
  /// step that finishes.
  DRMPC_STAGE void resample_plan(int span, int horizon) const {
    const int width = ocp.width();
    for_each(team, (horizon + 1) * width, [&](int entry) {
      const int scaled = entry / width * span;
      const auto at = [&](int t) {
        return plan.points[lesser(t, plan.length - 1) * width + entry % width];
      };
      const double fraction = static_cast<double>(scaled % horizon) / horizon;
      const double before = at(scaled / horizon);
      memory.guess[entry] = before + fraction * (at(scaled / horizon + 1) - before);
    });
    if (!finishes_within(span)) return;
    for_each(team, horizon,
             [&](int t) { memory.guess[t * width + ocp.terminal_condition.flag] = 0; });
    copy(team, ocp.cost.origin, width, memory.guess + (horizon + 1) * width);
  }

  /// Bounds each candidate by its cost in the local model, and replaces its terms by the model's.
  DRMPC_STAGE void screen(TerminalStates& candidates, double least,
                          const double* guessed_end) const {
    const BoundsMemory& bounds = search.bounds;
    const LaneArray<T> terms{memory.terms};
    for_packs(team, *candidates.count, [&](int first) {
      const Mask<T> inner = lanes_below(team, first, *candidates.count);
      Real<T> base = team.load(candidates.cost_to_go + first) + least;
      for (int i = 0; i < ocp.states && team.any(inner && (base < plan.cutoff())); ++i) {
        // A nonlinear problem's stored terms are just its states less the target.
        Real<T> own = team.load(candidates.term(i) + first);
        if (ocp.turns != nullptr)
          own = own + ocp.turns_in(i, (guessed_end[i] - ocp.target[i]) - own);
        const Real<T> gap = own + (ocp.target[i] - memory.model.free_end[i]);
        terms.set(i, memory.model.term(ocp.states, i, gap, terms));
        team.store(bounds.shortlist.term(i) + first, terms[i]);
        base = mul_add(terms[i], terms[i], base);
      }
      team.store(bounds.base + first, base);
      team.store(bounds.bound + first, select(inner, base, kInfinity));
    });
    for_each(team, ocp.states, [&](int i) { bounds.query[i] = 0; });
    assign(team, candidates.terms, bounds.shortlist.terms);
  }

  /// The problem of covering the plan's next `span` steps in `steps`.
  DRMPC_KERNEL Ocp covering(int span, int steps) const {
    return shortened(ocp, steps + (finishes_within(span) ? 1 : 0), finishes_within(span));
  }

  DRMPC_KERNEL decltype(auto) sqp_for(int span, int steps) const {
    return shared<Sqp<T>>(team, [&] {
      return Sqp<T>{verifier, memory.sqp, search.qp, search.cuts, covering(span, steps)};
    });
  }

  /// Searches the plans of `covering(span, steps)`, in the model around the guess.
  DRMPC_STAGE void search_local_model(int span, int steps, const TerminalStates& stored,
                                      Draws& draws) const {
    auto&& local = shared<Ocp>(team, [&] { return covering(span, steps); });
    assert(stored.stride == search.bounds.shortlist.stride);
    const bool is_free = local.has_free_end;
    const Verifier<T>& checker = shared(team, [&] { return verifier.on(local); });
    const Condenser<T>& condenser = shared(
        team, [&] { return Condenser<T>{checker.model, memory.sqp.condensing, memory.model}; });
    const double least =
        condenser.condense(memory.guess, {least_damping(ocp, plan)}, plan.cost(), local.condensed);
    if (!(least < kInfinity)) {
      once(team, [&] { ++plan.undefined; });
      return;
    }
    auto&& bounds = shared(team, [&] {
      return TerminalBounds<T>{local, search.bounds, plan,
                               is_free ? search.bounds.shortlist : stored};
    });
    if (is_free) bounds.set_last_candidate(0, verifier.terminal.any_tail(ocp, kFreeEnd));
    screen(bounds.candidates, least, memory.guess + local.horizon * ocp.width());
    copy(team, memory.model.origin, local.condensed.size, search.bounds.origin);
    shared(team, [&] {
      return BranchAndBound<T, OfferToSqp<T>>{
          checker, bounds, search, draws, {checker, memory, search, ocp.effort.candidates}};
    }).run();
  }

  /// Tries to cover the plan's next `span` steps in `steps`. Returns whether that is feasible.
  DRMPC_STAGE bool retime(int span, int steps) const {
    if (!ocp.has_time<T>()) return false;
    resample_plan(span, steps);
    return sqp_for(span, steps)
               .solve(end_after(span), memory.guess, memory.guess + ocp.states, kInfinity) <
           kInfinity;
  }

  /// Tries to arrive in other numbers of steps, up to `most`.
  DRMPC_STAGE void retime_arrival(int most) const {
    const auto pays = [&](int steps) {
      const double cutoff = plan.cutoff();
      return retime(plan.length - 1, steps) && plan.cost() < cutoff;
    };
    const bool is_near = plan.length - 1 <= most;
    if (ocp.terminal_condition.may_lengthen && is_near) {
      if (!ocp.terminal_condition.finishes()) pays(plan.length - 1);
      while (plan.length <= most && pays(plan.length)) continue;
    }
    // A plan that rests at the target may have steps to spare, and dropping those saves nothing.
    for (int steps = lesser(most, plan.length - 1) - 1; steps > 0; --steps) {
      if (!(ocp.terminal_condition.finishes() ? is_near && pays(steps)
                                              : retime(plan.length - 1, steps)))
        break;
      steps = lesser(steps, plan.length - 1);
    }
  }

  /// A model around the plan sees only the plan's side of an obstacle. This builds a model around
  /// the direct path to the plan's end, and branches from there. Where time is charged for, the
  /// direct path takes a random fraction of the steps.
  DRMPC_STAGE void try_another_side(Draws& draws) const {
    const int span = lesser(ocp.lookahead(), plan.length - 1);
    const bool may_shorten = ocp.terminal_condition.may_shorten &&
                             (!ocp.terminal_condition.keeps_time || finishes_within(span));
    const double fraction = may_shorten ? 1 - 0.4 * draws.stream.uniform(plan.step, -1) : 1;
    const int steps = greater(static_cast<int>(fraction * span), 1);
    const int width = ocp.width();
    resample_plan(span, steps);
    for_each(team, (steps - 1) * ocp.states, [&](int entry) {
      const int t = 1 + entry / ocp.states;
      double* state = memory.guess + entry % ocp.states;
      state[t * width] = state[0] + (state[steps * width] - state[0]) * t / steps;
    });
    if (!sqp_for(span, steps).relax(memory.guess)) return;
    const TerminalBounds<T> own{ocp, search.bounds, plan};
    if (!finishes_within(span))
      own.set_last_candidate(0, verifier.terminal.tail(ocp, plan.source + span));
    search_local_model(span, steps, own.candidates, draws);
  }

  /// Tries the plan's own motion a step faster, since the local model misses the terminal states
  /// that only a different timing reaches. While that does not pay, it is tried only every few
  /// steps, and those steps shift with each iteration.
  DRMPC_STAGE void speed_up(int most, std::uint32_t iteration) const {
    const int idle_period = plan.familiarity > 0 ? 8 : lesser(1 + plan.idle_retimings, 4);
    const int period =
        ocp.terminal_condition.may_shorten || plan.idle_retimings == 0 ? 1 : idle_period;
    if ((plan.step + iteration) % period != 0) return;
    while (plan.length - 1 > most) {
      const double cutoff = plan.cutoff();
      retime(most + 1, most);
      assign(team, plan.idle_retimings, plan.cost() < cutoff ? 0 : plan.idle_retimings + 1);
      if (plan.idle_retimings > 0) break;
    }
  }

  DRMPC_STAGE void run(const TerminalStates& candidates, Draws& draws) const {
    const int most = lesser(ocp.lookahead(), ocp.terminal_condition.steps_left(plan.step));
    const int steps = finishes_within(most) ? plan.length - 1 : most;
    resample_plan(steps, steps);
    search_local_model(steps, steps, candidates, draws);
    if (!ocp.terminal_condition.keeps_time) speed_up(most, draws.stream.iteration);
    if (ocp.terminal_condition.may_shorten) retime_arrival(most);
  }
};

}  // namespace drmpc
