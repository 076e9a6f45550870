// Makes a guess into a plan of the true model, to a fixed terminal state, by sequential quadratic
// programming (Nocedal and Wright, Numerical Optimization, chapter 18).
//
// Each pass solves the condensed model at the last iterate, within the limits and the tangents of
// g. In place of a line search, the damping rises from pass to pass. The early passes lower the
// cost, and the late ones are Gauss-Newton steps that only close the defects, which they do
// quadratically.
#pragma once

#include "kernels/solver/branching.hpp"
#include "kernels/solver/condensing.hpp"

namespace drmpc {

struct SqpMemory {
  CondensingMemory condensing;
  LocalModel model;
  double* terms;  ///< [states]
};

/// The problem of the first `horizon` steps.
DRMPC_INLINE Ocp shortened(Ocp ocp, int horizon, bool has_free_end) {
  assert(horizon >= 1 && horizon <= ocp.horizon);
  ocp.horizon = horizon;
  ocp.has_free_end = has_free_end;
  ocp.guards_last_way = ocp.constraint.scene.swept && !has_free_end;
  ocp.condensed.rows = ocp.state_row(horizon);
  return ocp;
}

/// It borrows the search's QP solver, in its spare slot, and overwrites the search's tangents.
template <Team T>
struct Sqp {
  static constexpr double kFirstDamping = 30;  ///< Times the least.
  static constexpr double kGrowth = 4;

  const Verifier<T>& outer;
  const SqpMemory& memory;
  const ActiveSetMemory& qp;
  const CutMemory& cuts;
  T team{};

  /// Solves the model for the trial's last state. If that is infeasible, it aims only part of the
  /// way from the last state that the model's inputs give, and leaves the rest to later passes.
  DRMPC_STAGE const double* solve_qp(const CuttingPlanes<T>& region) const {
    const Ocp& ocp = region.ocp;
    const double* trial = outer.trial.points;
    const double* end = trial + ocp.horizon * ocp.width();
    for (int parts = 1; parts <= 8; parts *= 2) {
      const auto gap = [&](int i) { return 1.0 / parts * (end[i] - memory.model.free_end[i]); };
      once(team, [&] {
        for (int i = 0; i < ocp.states; ++i)
          memory.terms[i] = memory.model.term(ocp.states, i, gap(i), memory.terms);
      });
      QpIterate at = region.solver.start(kSpareSlot);
      combine(team, ocp.condensed.from_terminal, memory.terms, ocp.states,
              Stored<T>{memory.model.origin}, at.point);
      if (region.solver.solve(at, kInfinity) != QpStatus::kSolved) continue;
      if (ocp.constraint.read_count == 0) return at.point;
      region.linearise(region.model.stages_of(trial + ocp.states, outer.plan));
      if (region.solve(at, kInfinity) == QpStatus::kSolved) return at.point;
    }
    return nullptr;
  }

  /// Takes `guess` towards the best plan to its own last point with no risk constraint. Nothing is
  /// adopted. Returns false if it finds none.
  DRMPC_STAGE bool relax(Ocp local, double* guess) const {
    constexpr int kPasses = 8;
    local.constraint.read_count = 0;
    const Verifier<T> verifier = outer.on(local);
    const Condenser<T> condenser{verifier.model, memory.condensing, memory.model};
    const CuttingPlanes<T> region{verifier.model, {local.condensed, qp}, cuts, outer.plan};
    const double* end = guess + local.horizon * local.width();
    verifier.assemble(guess + local.states, end);
    double damping = kFirstDamping * least_damping(local, outer.plan);
    for (int pass = 0; pass < kPasses; ++pass, damping *= kGrowth) {
      if (!(condenser.condense(outer.trial.points, damping, outer.plan.cost(), local.condensed) <
            kInfinity))
        return false;
      const double* rows = solve_qp(region);
      if (rows == nullptr) return false;
      verifier.assemble(rows, end);
    }
    copy(team, outer.trial.points, (local.horizon + 1) * local.width(), guess);
    return true;
  }

  /// Starts from `rows`, which lead to the stored point `source` in `horizon` steps, and hands each
  /// iterate to the verifier. `predicted` is their cost in the model that they came from. Returns
  /// whether any was feasible.
  DRMPC_STAGE bool solve(int horizon, int source, const double* rows, double predicted) const {
    constexpr int kPasses = 16;
    Plan& plan = outer.plan;
    Ocp local = shortened(outer.ocp, horizon, source == kFreeEnd);
    const Verifier<T> verifier = outer.on(local);
    if (!verifier.is_safe_tail(source)) return false;
    const Condenser<T> condenser{verifier.model, memory.condensing, memory.model};
    const CuttingPlanes<T> region{verifier.model, {local.condensed, qp}, cuts, plan};
    bool feasible = false;
    double damping = kFirstDamping * least_damping(local, plan);
    for (int pass = 0; pass < kPasses && rows != nullptr; ++pass, damping *= kGrowth) {
      if (verifier.verify(rows, outer.terminal.any_tail(local, source)).kind == Verdict::kSettled) {
        feasible = true;
        const double cost = outer.trial.cost_to_go[0];
        if (magnitude(cost - predicted) <= plan.negligible + kStalledPass * local.size_of(cost) ||
            local.formula_cost.step_price > 0)
          break;
        predicted = cost;
      }
      const bool is_defined =
          condenser.condense(outer.trial.points, damping, plan.cost(), local.condensed) < kInfinity;
      if (!is_defined) ++plan.undefined;
      rows = is_defined ? solve_qp(region) : nullptr;
    }
    return feasible;
  }
};

}  // namespace drmpc
