// From a problem and an incumbent to a better plan. This picks the method; docs/planner.md has the
// whole.
#pragma once

#include "kernels/solver/convex_hull.hpp"
#include "kernels/solver/nonlinear_search.hpp"
#include "kernels/solver/prover.hpp"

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
inline PlannerMemory carve_planner(const Ocp& ocp, int entries, Carver& memory) {
  const LeastDistanceQp& plain = ocp.condensed;
  return {carve_evaluator(ocp, memory),
          carve_trial(ocp, memory),
          carve_search(ocp, ocp.convex_terminal ? widest_blend(ocp) : plain, entries, memory),
          carve_terms(ocp.condensed, memory),
          ocp.nonlinear ? carve_nonlinear(ocp, memory) : NonlinearMemory{},
          ocp.convex_terminal ? carve_hull(ocp, memory) : HullMemory{},
          ocp.effort.gap > 0 ? carve_prover(ocp, memory) : ProverMemory{}};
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
    assert(plan.length >= 1 && ocp.lanes % T::width == 0 && (kGeneral<T> || !ocp.nonlinear));
    if constexpr (kGeneral<T>) {
      if (ocp.nonlinear) {
        nonlinear.run(has_one_end ? bounds.candidates : terminal.states, draws);
        return {ocp.least_cost, false};
      }
      // No plan of a whole horizon would be in time.
      if (ocp.horizon > ocp.ending.steps_left(plan.step)) return {0, false};
    }
    bounds.screen(has_one_end ? nullptr : &terminal);
    const auto make_search = [&] {
      return BranchAndBound<T, const Projection<T>&>{verifier, bounds, memory.search, draws,
                                                     projection};
    };
    const Proof proof = shared(team, make_search).run();
    if constexpr (kGeneral<T>) {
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
