// The problem's dynamics, cost and risk along a path, a step for each lane.
#pragma once

#include "kernels/ocp/problem.hpp"
#include "kernels/risk/worst_case.hpp"

namespace drmpc {

struct EvaluatorMemory {
  double* point;     ///< Lanes: [point_size]
  double* g;         ///< Lanes: [support]
  double* risk;      ///< Lanes: scratch for the worst case.
  double* per_step;  ///< [max_length]
};

inline EvaluatorMemory carve_evaluator(const Ocp& ocp, const AmbiguitySet& set, Carver& memory) {
  return {memory.take(ocp.point_size, ocp.lanes), memory.take(ocp.support, ocp.lanes),
          memory.take(risk_scratch(set), ocp.lanes), memory.take(ocp.padded(ocp.max_length))};
}

inline constexpr int kAllSafe = -1;

/// Its `point` and `g` are like registers: they hold what was last loaded or evaluated.
template <Team T>
struct Evaluator {
  const Ocp& ocp;
  const AmbiguitySet& set;
  const EvaluatorMemory& memory;
  T team{};

  DRMPC_KERNEL LaneArray<T> point() const { return {memory.point}; }
  DRMPC_KERNEL LaneArray<T> g() const { return {memory.g}; }
  DRMPC_KERNEL LaneArray<T> scratch() const { return {memory.risk}; }

  DRMPC_KERNEL LaneArray<T> load_points(Path path, int first) const {
    for (int i = 0; i < path.stride; ++i) point().set(i, path.load(team, first, i));
    return point();
  }

  /// Loads only what the constraint reads.
  DRMPC_KERNEL LaneArray<T> load_reads(Path path, int first) const {
    const ConstraintView& constraint = ocp.constraint;
    for (int c = 0; c < constraint.read_count; ++c)
      point().set(constraint.reads[c], path.load(team, first, constraint.reads[c]));
    if (constraint.varies_in_time) {
      point().set(ocp.width(),
                  path.stride == 0 ? Real<T>(path.time) : lane_index(team, path.time + first));
    }
    return point();
  }

  /// The worst-case CVaR at `point`, as `interest` asks; minus infinity where g cannot bind, and
  /// infinity for NaN.
  DRMPC_STAGE Real<T> risk(Interest interest) const {
    const Mask<T> near = ocp.constraint.may_bind(team, point());
    if (!team.any(near)) return -kInfinity;
    ocp.constraint.evaluate(point(), g());
    return select(near, lesser(worst_case_cvar(team, set, g(), scratch(), interest), kInfinity),
                  -kInfinity);
  }

  /// Among the first `steps` steps of `path`, the one whose risk is furthest over the limit, or
  /// `kAllSafe`, with minus its risk.
  DRMPC_STAGE Minimum riskiest_step(Path path, int steps) const {
    if (ocp.constraint.read_count == 0) return {kInfinity, kAllSafe};
    const Minimum worst = find_minimum(team, steps, [&](int first) {
      load_reads(path, first);
      return -risk({ocp.risk_limit(), kInfinity});
    });
    return {worst.value, -worst.value > ocp.risk_limit() ? worst.index : kAllSafe};
  }

  /// Whether each point leads to the state of the next. NaN does not.
  DRMPC_STAGE bool follows_dynamics(Path path) const {
    const Path from{path.points, path.stride, path.count - 1};
    const Path to{path.points + path.stride, path.stride, path.count - 1};
    const double slack = kMotionTolerance * ocp.condensed.rounding;
    for (int first = 0; first < from.count; first += T::width) {
      const LaneArray<T> next = ocp.next(load_points(from, first));
      Mask<T> leads = team.lane() >= 0.0;
      for (int i = 0; i < ocp.states; ++i)
        leads = leads && (magnitude(next[i] - to.load(team, first, i)) <= slack);
      if (team.any(!leads)) return false;
    }
    return true;
  }

  /// Fills `cost_to_go` for each point of `path`, given the value that follows them.
  DRMPC_STAGE void add_up_costs(Path path, double after, double* cost_to_go) const {
    assert(path.count <= ocp.max_length);
    double* costs = memory.per_step;
    for_packs(team, path.count, [&](int first) {
      team.store(costs + first, ocp.stage_cost(load_points(path, first)));
    });
    once(team, [&] {
      cost_to_go[path.count] = after;
      for (int t = path.count - 1; t >= 0; --t) cost_to_go[t] = costs[t] + cost_to_go[t + 1];
    });
  }
};

}  // namespace drmpc
