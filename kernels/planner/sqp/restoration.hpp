// Brings a plan of a local model onto the true dynamics, by the chord method: Newton's method with
// the Jacobians held fixed. Each pass feeds the defects through the model's own feedback, and then
// moves to the nearest plan that ends on the terminal state, within the limits and the risk.
//
// A pass is much cheaper than a new model, and converges faster the more accurate the model is.
#pragma once

#include "kernels/planner/avoidance/branching.hpp"
#include "kernels/planner/sqp/condensing.hpp"

namespace drmpc {

struct RestorationMemory {
  double* defects;  ///< Like the rows and the last state. A sweep may read past them.
  double* terms;    ///< [states]
};

inline RestorationMemory lay_out_restoration(const Ocp& ocp, Workspace& memory) {
  return {memory.take(ocp.condensed.size + ocp.padded(ocp.width() + 1)), memory.take(ocp.states)};
}

/// It works on the verifier's trial, and overwrites the region's tangents.
template <Team T>
struct Restoration {
  const Verifier<T>& verifier;
  const CuttingPlanes<T>& region;
  const RestorationMemory& memory;
  const Ocp& ocp = verifier.ocp;
  T team{};

  /// Finds the trial's defects, and returns the largest; infinity for NaN.
  DRMPC_STAGE double find_defects() const {
    const int width = ocp.width();
    const double* points = verifier.trial.points;
    Real<T> largest = 0.0;
    verifier.model.for_next({points, width, ocp.horizon}, [&](int first, LaneArray<T> next) {
      forgive_outputs(ocp, next.from(ocp.states));
      for (int i = 0; i < ocp.results(); ++i) {
        const Path reached{points + (i < ocp.states ? width : width - ocp.results()), width,
                           ocp.horizon};
        next.set(i, next[i] - reached.load(team, first, i));
        largest = greater(lesser(magnitude(next[i]), kInfinity), largest);
      }
      for_each(team, lesser(ocp.horizon - first, T::width), [&](int lane) {
        double* state = memory.defects + (first + lane + 1) * width - ocp.states;
        for (int i = -ocp.inputs; i < -ocp.outputs; ++i) state[i] = 0;
        for (int i = 0; i < ocp.results(); ++i)
          state[i < ocp.states ? i : i - ocp.results()] = next.of_lane(lane)[i * T::width];
      });
      return true;
    });
    return -team.lowest(-largest);
  }

  /// Solves for the rows nearest to `from` whose last state is `gap(i)` further on, within the
  /// limits.
  template <class Gap>
  DRMPC_KERNEL bool reach(const LocalModel& model, Gap gap, const double* from, double cutoff,
                          QpIterate& at) const {
    once(team, [&] {
      for (int i = 0; i < ocp.states; ++i)
        memory.terms[i] = model.term(ocp.states, i, gap(i), memory.terms);
    });
    assign(team, at, region.solver.start(kSpareSlot));
    combine(team, ocp.condensed.from_terminal, memory.terms, ocp.states, Stored<T>{from}, at.point);
    return region.solver.solve(at, cutoff) == QpStatus::kSolved;
  }

  /// Continues the solve from `reach` within the tangents of g at the trial.
  DRMPC_STAGE bool keep_safe(QpIterate& at) const {
    if (ocp.constraint.read_count == 0) return true;
    const Path stages = region.model.stages_of(at.point, verifier.plan);
    if (!ocp.has_convex_risk() && region.model.is_safe(stages, stages.count)) return true;
    region.linearise(region.model.stages_of(verifier.trial.points + ocp.states, verifier.plan));
    return region.solve(at, kInfinity) == QpStatus::kSolved;
  }

  /// One pass, for the defects that were last found. Returns the new rows, or null.
  DRMPC_STAGE const double* correct(const LocalModel& model) const {
    const Sweeps<T>& sweeps = region.solver.sweeps();
    double* moved = model.maps.column;
    sweeps.forwards(
        nullptr, [&](int k) { return Stored<T>{memory.defects + k * ocp.width()}; }, moved);
    for_each(team, ocp.states, [&](int i) {
      memory.defects[i] = -moved[sweeps.rows + i];
      moved[sweeps.rows + i] = 0;
    });
    for_each(team, sweeps.rows,
             [&](int row) { moved[row] += verifier.trial.points[ocp.states + row]; });
    auto&& at = shared(team, [] { return QpIterate{}; });
    const auto miss = [&](int i) { return memory.defects[i]; };
    return reach(model, miss, moved, kInfinity, at) && keep_safe(at) ? at.point : nullptr;
  }
};

}  // namespace drmpc
