// From a problem and an incumbent to a better plan. This picks the method; docs/planner.md has the
// whole.
#pragma once

#include "kernels/planner/nonlinear_search.hpp"
#include "kernels/planner/proof/prover.hpp"
#include "kernels/planner/terminal/convex_hull.hpp"

namespace drmpc {

/// Nothing in it outlives a plan.
struct PlannerMemory {
  EvaluatorMemory evaluator;
  TrialPlan trial;
  SearchMemory search;
  Terms projection;
  NonlinearMemory nonlinear;
  HullMemory hull;
  ProverMemory prover;
};

/// It also serves the same problem with a shorter horizon. `entries` is the terminal states' room.
inline PlannerMemory lay_out_planner(const Ocp& ocp, int entries, Workspace& memory) {
  const LeastDistanceQp& plain = ocp.condensed;
  return {
      lay_out_evaluator(ocp, memory),
      lay_out_trial(ocp, memory),
      lay_out_search(ocp, ocp.convex_terminal ? widest_combination(ocp) : plain, entries, memory),
      lay_out_terms(ocp.condensed, memory),
      ocp.nonlinear ? lay_out_nonlinear(ocp, memory) : NonlinearMemory{},
      ocp.convex_terminal ? lay_out_hull(ocp, memory) : HullMemory{},
      ocp.effort.gap > 0 ? lay_out_prover(ocp, memory) : ProverMemory{}};
}

template <Team T>
struct Planner {
  const Ocp& ocp;
  const AmbiguitySet* sets;  ///< [source]
  const TerminalSet& terminal;
  const PlannerMemory& memory;
  Plan& plan;
  Draws draws;
  Verifier<T> verifier{{ocp, sets, memory.evaluator}, terminal, memory.trial, plan};
  TerminalBounds<T> bounds{ocp, memory.search.bounds, plan};
  NonlinearSearch<T> nonlinear{verifier, memory.nonlinear, memory.search};
  Projection<T> projection{verifier, {ocp.condensed, memory.search.qp}, memory.projection};
  T team{};
  Pinned pinned{};

  /// Replaces the plan by the cheapest verified one found. With `has_one_end`, the first candidate
  /// stands in for the terminal set.
  DRMPC_KERNEL Proof improve(bool has_one_end = false) {
    assert(plan.length >= 1 && ocp.lanes % T::width == 0 &&
           (kSupports<T, Feature::kNonlinear> || !ocp.nonlinear));
    if constexpr (kSupports<T, Feature::kNonlinear, Feature::kTimedEnd>) {
      if (ocp.nonlinear) {
        nonlinear.run(has_one_end ? bounds.candidates : terminal.states, draws);
        return {ocp.least_cost, false};
      }
      // No plan of a whole horizon would be in time.
      if (ocp.horizon > ocp.terminal_condition.steps_left(plan.step)) return {0, false};
    }
    bounds.screen(has_one_end ? nullptr : &terminal);
    const auto make_search = [&] {
      return BranchAndBound<T, const Projection<T>&>{verifier, bounds, memory.search, draws,
                                                     projection};
    };
    const Proof proof = shared(team, make_search).run();
    if constexpr (kSupports<T, Feature::kConvexTerminal, Feature::kProofs>) {
      const auto make_hull = [&] {
        return ConvexHullSearch<T>{projection,
                                   {ocp, bounds.memory, plan, terminal.states},
                                   memory.hull,
                                   memory.search.cuts};
      };
      const auto make_prover = [&] { return Prover<T>{make_search(), memory.prover}; };
      if (ocp.convex_terminal && !has_one_end) return shared(team, make_hull).run();
      if (ocp.effort.gap > 0 && !has_one_end)
        return shared(team, make_prover).run(proof.bound, terminal);
    }
    return proof;
  }

  /// Improves the plan up to its own state at the horizon.
  DRMPC_STAGE void improve_to_own_end() {
    const int source = nonlinear.end_after(lesser(ocp.lookahead(), plan.length - 1));
    bounds.set_last_candidate(0, terminal.any_tail(ocp, source));
    improve(true);
  }
};

}  // namespace drmpc
