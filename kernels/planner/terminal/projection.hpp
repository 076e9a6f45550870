// Verifies a linear problem's plan, and if rounding has taken it off its dynamics, projects it
// back:
//
//   min |z|^2  from the plan that its own inputs drive, to the same last state, within the limits.
//
// Large multipliers, as when inputs are cheap and saturate, magnify the solver's rounding. The
// projection is one step of iterative refinement: it has only that error to remove, so its
// multipliers are tiny. A plan that still fails is recorded in `Plan::lost`.
#pragma once

#include "kernels/planner/avoidance/branching.hpp"

namespace drmpc {

template <Team T>
struct Projection {
  const Verifier<T>& verifier;
  ActiveSetSolver<T> solver;
  const Terms& miss;
  const Ocp& ocp = verifier.ocp;
  T team{};

  /// Simulates the trial's inputs. Returns the nearest plan to the result that ends on the trial's
  /// last state, ignoring the limits.
  DRMPC_STAGE QpIterate drive_trial() const {
    const Evaluator<T>& model = verifier.model;
    const int width = ocp.width();
    double* points = verifier.trial.points;
    for (int k = 0; k < ocp.horizon; ++k) {
      const double* next =
          ocp.dynamics.next(model.load_points({points + k * width, width, 1}, 0)).of_lane(0);
      double* state = points + (k + 1) * width;
      if constexpr (kSupports<T, Feature::kOutputs>)
        for_each(team, ocp.outputs,
                 [&](int i) { state[i - ocp.outputs] = next[(ocp.states + i) * T::width]; });
      if (k + 1 < ocp.horizon) {
        for_each(team, ocp.states, [&](int i) { state[i] = next[i * T::width]; });
      } else {
        miss.compute(team, ocp.condensed, [&](int i) { return state[i] - next[i * T::width]; });
      }
    }
    const QpIterate at = solver.start(kSpareSlot);
    for_each(team, ocp.condensed.size, [&](int row) {
      at.point[row] = row < ocp.condensed.rows ? points[ocp.states + row] : 0;
    });
    combine(team, ocp.condensed.from_terminal, miss.values, ocp.states, Stored<T>{at.point},
            at.point);
    return at;
  }

  /// `cost` is the plan's cost in the QP.
  DRMPC_KERNEL Verdict verify(const double* rows, const Tail& tail, double cost) const {
    for (bool projected = false;; projected = true) {
      const Verdict verdict = verifier.verify(rows, tail);
      if (verdict.kind != Verdict::kRejected) return verdict;
      if (projected) {
        assign(team, verifier.plan.lost, lesser(verifier.plan.lost, cost));
        return verdict;
      }
      const QpIterate driven = drive_trial();
      auto&& at = shared(team, [&] { return driven; });
      if (solver.solve(at, kInfinity, 0) != QpStatus::kSolved) return {Verdict::kSettled};
      rows = at.point;
    }
  }

  /// The `Offer` of `BranchAndBound`.
  DRMPC_KERNEL Verdict operator()(int source, const double* rows, double cost) const {
    return verify(rows, verifier.terminal.tail(ocp, source), cost);
  }
};

}  // namespace drmpc
