// By how much the risk exceeds its limit at each step of a path of any length. It is measured
// either exactly, or by the tangents of g along another path. The fallback penalises this excess.
#pragma once

#include "kernels/ocp/evaluator.hpp"

namespace drmpc {

struct ExcessMemory {
  double* tangents;  ///< Lanes: [tangent_size]
  double* pieces;    ///< Lanes: [support], as are the weights.
  double* weights;
  double* gradient;  ///< Lanes: [read_slots]
  double* table;     ///< [reads, then the excess][step]
};

inline ExcessMemory lay_out_excess(const Ocp& ocp, int steps, Workspace& memory) {
  return {memory.take(ocp.tangent_size, ocp.lanes), memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.support, ocp.lanes), memory.take(ocp.read_slots(), ocp.lanes),
          memory.take(ocp.constraint.read_count + 1, ocp.padded(steps))};
}

/// Its paths have `steps + 1` points. Entry k of a result belongs to the step that leads to point k
/// + 1.
template <Team T>
struct RiskExcess {
  /// A penalty leaves a little excess, so the tangents are held to a limit that is this much lower.
  static constexpr double kMargin = 0.01;

  Evaluator<T> model;
  const ExcessMemory& memory;
  int steps;
  int time;  ///< The time of the paths' first points.
  const Ocp& ocp = model.ocp;
  T team{};

  /// [step]: the derivative of the excess in the `c`th state that g reads.
  DRMPC_KERNEL double* derivatives(int c) const { return memory.table + c * ocp.padded(steps); }
  DRMPC_KERNEL double* excess() const { return derivatives(ocp.constraint.read_count); }

  DRMPC_KERNEL LaneArray<T> load(const double* points, int first) const {
    return model.load_reads({points, ocp.width(), steps + 1, time}, first + 1 - model.lead());
  }

  /// Writes the true excess of the riskiest source. It is infinite for NaN, or when the time is up.
  DRMPC_STAGE void measure(const double* points) const {
    for_packs(team, steps, [&](int first) {
      load(points, first);
      const Real<T> risk = model.risk({ocp.risk_limit(), kInfinity}, steps - first);
      team.store(excess() + first, greater(risk - ocp.risk_limit(), 0.0));
    });
  }

  /// Writes the excess at `points` of one source's tangents at `anchors`, and its gradient where it
  /// is positive.
  DRMPC_STAGE void linearise(int source, const double* anchors, const double* points) const {
    const ConstraintView& own = model.constraint_of(source);
    const LaneArray<T> tangents{memory.tangents};
    const LaneArray<T> gradient{memory.gradient};
    const double limit = ocp.delta - kMargin;
    for_packs(team, steps, [&](int first) {
      team.store(excess() + first, 0.0);
      if (own.is_empty() || !ocp.has_time<T>()) return;
      take_tangents(own, load(anchors, first), tangents, false);
      widen_tangents(own.scene, tangents, load(points, first), lanes_below(team, first, steps));
      evaluate_tangents(own, tangents, model.point(), model.g(), LaneArray<T>{memory.pieces});
      const Real<T> risk = risk_weights(team, model.sets[source], model.g(), model.scratch(), limit,
                                        {memory.weights});
      if (!team.any(risk > limit)) return;
      team.store(excess() + first, where(risk > limit, risk - limit));
      tangent_gradient(own, tangents, {memory.pieces}, {memory.weights}, gradient);
      for (int c = 0; c < own.read_count; ++c)
        team.store(derivatives(c) + first, gradient[own.reads[c]]);
    });
  }
};

}  // namespace drmpc
