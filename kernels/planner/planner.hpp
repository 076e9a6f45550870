// The planner, which turns a problem and a feasible incumbent into a plan that is no worse. For
// linear dynamics and a quadratic cost, its steps are:
//
//  1. Condense the problem to a least-distance QP, once for each case (ocp/condensed.hpp).
//  2. Screen the terminal states, by whether the inputs can reach them and by their unconstrained
//     cost (terminal/terminal_bounds.hpp).
//  3. Solve the QP within the limits for the state with the lowest bound. Its multipliers raise the
//     bounds of the others (terminal/branch_and_bound.hpp, qp/active_set.hpp).
//  4. If the risk blocks that plan, branch over the sides of the obstacle that random rays show,
//     and solve in a convex, safe region on each side (avoidance/branching.hpp).
//  5. Descend from each safe plan, by taking tangents of g there and solving again
//     (avoidance/convex_descent.hpp).
//  6. Verify the plan from the model itself before adopting it (ocp/verifier.hpp). A plan that
//     rounding has taken off its dynamics is projected back first (terminal/projection.hpp).
//
// A plan is proven optimal when the bounds of steps 2 and 3 rule out every other terminal state. A
// convex risk constraint (`Model::has_convex_risk`) is part of step 3, so every plan is then
// proven. Steps 4 and 5 are a local search, and prove nothing; proof/prover.hpp closes the gap if
// `planner.gap` is set. terminal/convex_hull.hpp extends the search to the convex terminal set.
//
// For any other dynamics or cost, nonlinear_search.hpp runs steps 3 to 5 on a local model, and sqp/
// brings each proposal onto the true dynamics. tracking/ holds the fallback, for a plant that has
// no verified plan.
#pragma once

#include "kernels/planner/nonlinear_search.hpp"
#include "kernels/planner/proof/prover.hpp"
#include "kernels/planner/terminal/convex_hull.hpp"

namespace drmpc {

/// The planner's scratch. Nothing in it is kept from one plan to the next.
struct PlannerMemory {
  EvaluatorMemory evaluator;
  TrialPlan trial;
  SearchMemory search;
  Terms projection;
  NonlinearMemory nonlinear;
  HullMemory hull;
  ProverMemory prover;
};

/// The memory also serves the same problem with a shorter horizon. `entries` is the capacity for
/// terminal states.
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
      // A plan of a whole horizon would miss the deadline, so the incumbent stands.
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

  /// Improves the plan, keeping its own state at the horizon as the terminal state.
  DRMPC_STAGE void improve_to_own_end() {
    const int source = nonlinear.end_after(lesser(ocp.lookahead(), plan.length - 1));
    bounds.set_last_candidate(0, terminal.any_tail(ocp, source));
    improve(true);
  }
};

}  // namespace drmpc
