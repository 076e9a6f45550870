// The choice of terminal state, by best-first branch and bound (Land and Doig, 1960):
//
//   min over s of  base(s) + min { |z|^2 : the limits and the risk constraint hold }.
//
// The candidate with the lowest bound is solved without the risk constraint. If that plan is safe
// it is the best for that state; if not, branching looks for a path on another side of the
// obstacle. Only bounds from the relaxation go into the proof.
//
// The steps keep their state in objects, and call each other only a few deep. On a GPU every value
// that is live across a call holds a register for all the calls beneath it.
#pragma once

#include "kernels/planner/avoidance/branching.hpp"

namespace drmpc {

struct SearchMemory {
  ActiveSetMemory qp;
  BoundsMemory bounds;
  CutMemory cuts;
  SamplerMemory sampler;
  DescentMemory descent;
};

/// `widest` is the largest QP that will use the solver's and the cuts' memory.
inline SearchMemory lay_out_search(const Ocp& ocp, const LeastDistanceQp& widest, int entries,
                                   Workspace& memory) {
  const int size = ocp.condensed.size;
  return {lay_out_active_set(widest, kSpareSlot + 1, ocp.lanes, memory),
          lay_out_bounds(ocp, entries, memory),
          lay_out_cuts(ocp, widest.size, memory),
          lay_out_sampler(ocp, kForks + 1, memory),
          {memory.take(size), memory.take(size)}};
}

/// An `Offer` is called as `offer(source, rows, cost)` with each plan that may beat the incumbent,
/// and returns a Verdict. The plan ends on the stored point `source`.
template <Team T, class Offer>
struct BranchAndBound {
  const Verifier<T>& verifier;
  const TerminalBounds<T>& bounds;  ///< Already screened.
  const SearchMemory& memory;
  Draws& draws;
  Offer offer;
  const Ocp& ocp = verifier.ocp;
  Plan& plan = verifier.plan;
  CuttingPlanes<T> region{verifier.model, {ocp.condensed, memory.qp}, memory.cuts, plan};
  Relaxation relaxed{plan};
  Minimum next{};                 ///< The candidate with the lowest bound.
  double unresolved = kInfinity;  ///< The lowest bound of a candidate whose optimum is unknown.
  int searches_left = ocp.effort.candidates;
  T team{};
  Pinned pinned{};

  DRMPC_KERNEL void find_next() { assign(team, next, bounds.lowest()); }

  DRMPC_KERNEL Verdict offer_plan(const double* rows, double cost) {
    const double saving = plan.cost() - (relaxed.base + cost);
    const Verdict verdict =
        offer(bounds.candidates.source[relaxed.candidate], rows, relaxed.base + cost);
    if (kSupports<T, Feature::kNonlinear> && verdict.excess > 0) {
      // The squared move from the guess is about the saving. Candidates within a tenth of that move
      // are taken to have the same model error.
      bounds.charge_neighbours(relaxed.candidate, saving / 100, verdict.excess);
      once(team, [&] { relaxed.base += lesser(verdict.excess, saving); });
    }
    return verdict;
  }

  /// Adds the risk constraint to the relaxation, which is valid when the constraint is convex.
  DRMPC_STAGE QpStatus solve_within_risk() {
    region.linearise(region.model.stages_of(relaxed.solution.point, plan));
    return region.solve(relaxed.solution, relaxed.break_even());
  }

  /// Puts the candidate back on the frontier if its solve has made it more expensive than another,
  /// and returns whether it did. With no real incumbent to cut candidates off, SQP would otherwise
  /// polish every one.
  DRMPC_STAGE bool defer() {
    const double cost = relaxed.base + relaxed.solution.cost;
    if (!(cost > next.value + plan.optimality_tolerance)) return false;
    bounds.raise_by_duality(relaxed.candidate, relaxed.solution);
    assign(team, bounds.memory.bound[relaxed.candidate], cost);
    const Minimum lowest = bounds.lowest();
    if (lowest.value < cost) assign(team, next, lowest);
    return lowest.value < cost;
  }

  /// Solves the next candidate within the limits, and offers its plan.
  DRMPC_KERNEL Verdict::Kind solve_relaxation() {
    once(team, [&] {
      relaxed.candidate = next.index;
      relaxed.base = bounds.memory.base[next.index];
      if constexpr (kSupports<T, Feature::kSwept>)
        plan.candidate_end =
            verifier.terminal.point(ocp, greater(bounds.candidates.source[next.index], 0));
      relaxed.solution = region.solver.start(0);
    });
    bounds.unconstrained_plan(next.index, relaxed.solution.point);
    QpStatus status = region.solver.solve(relaxed.solution, relaxed.break_even());
    if constexpr (kSupports<T, Feature::kFormulaRisk>) {
      if (status == QpStatus::kSolved && ocp.has_convex_risk()) status = solve_within_risk();
    }
    if (kSupports<T, Feature::kNonlinear> && status == QpStatus::kStalled)
      assign(team, plan.predicted_cost, -kInfinity);
    if (status == QpStatus::kStalled) return Verdict::kRejected;
    if (status == QpStatus::kCutOff || !verifier.is_safe_tail(bounds.candidates.source[next.index]))
      return Verdict::kSettled;
    if constexpr (kSupports<T, Feature::kNonlinear>) {
      if (ocp.nonlinear && plan.cost_offset > 0 && defer()) return Verdict::kDeferred;
    }
    const Verdict verdict = offer_plan(relaxed.solution.point, relaxed.solution.cost);
    if (verdict.kind == Verdict::kBlocked) assign(team, relaxed.blocked_stage, verdict.stage);
    return verdict.kind;
  }

  /// Takes the solved candidate off the frontier, and raises the other candidates' bounds by its
  /// multipliers. Returns whether it is blocked, and should be branched on now.
  DRMPC_STAGE bool update_bounds(Verdict::Kind verdict) {
    double& own = bounds.memory.bound[relaxed.candidate];
    const double old_bound = next.value;
    once(team, [&] { own = kInfinity; });
    if (relaxed.solution.cost > 0) bounds.raise_by_duality(relaxed.candidate, relaxed.solution);
    find_next();
    if (verdict == Verdict::kSettled) return false;

    const double bound = greater(relaxed.base + relaxed.solution.lower_bound(0.0), old_bound);
    if (verdict == Verdict::kBlocked) {
      // No input moves the blocked stage.
      if (!region.solver.has_stages() && ocp.condensed.spread[relaxed.blocked_stage - 1] == 0)
        return false;
      if (bound > next.value && bound > old_bound + plan.optimality_tolerance) {
        // A search is expensive, so it waits until the candidate's bound is the lowest.
        once(team, [&] { own = bound; });
        return false;
      }
    }
    once(team, [&] {
      unresolved = lesser(unresolved, bound);
      if (verdict == Verdict::kBlocked) --searches_left;
    });
    return verdict == Verdict::kBlocked && searches_left >= 0;
  }

  DRMPC_STAGE void end_branching() {
    bounds.raise_neighbours(relaxed.candidate, relaxed.budget());
    find_next();
  }

  DRMPC_KERNEL Proof run() {
    once(team, [&] { ++draws.searches; });
    for (find_next(); next.value < plan.cutoff() && ocp.has_time<T>();) {
      const Verdict::Kind verdict = solve_relaxation();
      if ((kSupports<T, Feature::kNonlinear> && verdict == Verdict::kDeferred) ||
          !update_bounds(verdict))
        continue;
      auto&& branching = shared(team, [&] {
        return Branching<T>{verifier,
                            {verifier.model, memory.sampler, plan, draws},
                            {region, bounds, memory.descent, relaxed}};
      });
      branching.begin();
      for (bool is_own_side = true; is_own_side || branching.find_safe_branch();
           is_own_side = false) {
        if (branching.descent.run()) offer_plan(memory.descent.best, branching.descent.now.cost);
        if (!branching.note_descent(is_own_side)) break;
      }
      end_branching();
    }
    return {greater(lesser(unresolved, plan.cutoff()), 0.0), unresolved >= plan.cutoff()};
  }
};

}  // namespace drmpc
