// The problem's dynamics, cost and risk along a path, a step for each lane.
#pragma once

#include "kernels/ocp/plan.hpp"
#include "kernels/ocp/problem.hpp"
#include "kernels/risk/constraints.hpp"

namespace drmpc {

struct EvaluatorMemory {
  double* point;     ///< Lanes: [point_size]
  double* g;         ///< Lanes: [support]
  double* risk;      ///< Lanes: scratch for the worst case.
  double* per_step;  ///< [max_length]
  double* framed;    ///< [horizon + 1] points.
};

inline EvaluatorMemory lay_out_evaluator(const Ocp& ocp, Workspace& memory) {
  return {memory.take(ocp.point_size, ocp.lanes), memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.risk_scratch, ocp.lanes), memory.take(ocp.padded(ocp.max_length)),
          memory.take(ocp.horizon + 1, ocp.width())};
}

inline constexpr int kAllSafe = -1;

/// `point()` and `g()` act as registers: they hold what was last loaded or evaluated.
template <Team T>
struct Evaluator {
  const Ocp& ocp;
  const AmbiguitySet* sets;  ///< [source]
  const EvaluatorMemory& memory;
  T team{};

  DRMPC_KERNEL LaneArray<T> point() const { return {memory.point}; }
  DRMPC_KERNEL LaneArray<T> g() const { return {memory.g}; }
  DRMPC_KERNEL LaneArray<T> scratch() const { return {memory.risk}; }

  DRMPC_KERNEL LaneArray<T> load_points(Path path, int first, int slot = 0) const {
    for_few(path.stride, [&](int i) { point().set(slot + i, path.load(team, first, i)); });
    return point().from(slot);
  }

  /// Calls `visit(first, outputs)` for each run of the path's points, until it returns false. A
  /// team that is at most half as wide as the arrays' padding evaluates two runs at once.
  template <class Visit>
  DRMPC_KERNEL bool run_along(const Program& program, Path path, Visit visit) const {
    for (int first = 0; first < path.count;) {
      int runs = 1;
      load_points(path, first);
      if constexpr (T::threads == 1) {
        runs = 2 * T::width <= ocp.lanes && first + T::width < path.count ? 2 : 1;
        if (runs == 2) load_points(path, first + T::width, ocp.point_size);
        if (runs == 2) run<2>(program, point(), ocp.point_size);
      }
      if (runs == 1) run(program, point());
      for (int own = 0; own < runs; ++own, first += T::width) {
        if (!visit(first, point().from(own * ocp.point_size + program.first_output))) return false;
      }
    }
    return true;
  }

  /// Calls `visit(first, results)` with the next state and the outputs of each run of points.
  template <class Visit>
  DRMPC_KERNEL bool for_next(Path path, Visit visit) const {
    if (kSupports<T, Feature::kNonlinear> && ocp.nonlinear)
      return run_along(ocp.formula_dynamics.step, path, visit);
    for (int first = 0; first < path.count; first += T::width) {
      if (!visit(first, ocp.dynamics.next(load_points(path, first)))) return false;
    }
    return true;
  }

  /// Takes one step from the point `from`. Writes its outputs into it, and the next state to
  /// `next`.
  DRMPC_STAGE void advance(double* from, double* next) const {
    const double* results = ocp.next(load_points({from, ocp.width(), 1}, 0)).of_lane(0);
    for_each(team, ocp.results(), [&](int i) {
      (i < ocp.states ? next[i] : from[ocp.width() - ocp.results() + i]) = results[i * T::width];
    });
  }

  DRMPC_KERNEL int lead() const { return ocp.constraint.lead<T>(); }

  DRMPC_KERNEL LaneArray<T> load_reads(Path path, int first) const {
    ocp.constraint.load(path, first, point());
    return point();
  }

  /// The points that g reads, as a path, for the candidate plan with these rows. The path lasts
  /// until the next call.
  DRMPC_KERNEL Path stages_of(const double* rows, const Plan& plan) const {
    if (lead() == 0) return {rows + ocp.state_row(1), ocp.width(), ocp.stages(), plan.step + 1};
    const int last = ocp.horizon * ocp.width();
    const int states = ocp.states;
    double* framed = memory.framed;
    for_each(team, states, [&](int i) {
      framed[i] = plan.points[i];
      framed[last + i] = plan.candidate_end[i];
    });
    copy(team, rows, last - states, framed + states);
    return {memory.framed, ocp.width(), ocp.stages() + 1, plan.step};
  }

  /// The state of `stage` on the path that `stages_of` gives.
  DRMPC_KERNEL const double* state_at(const double* rows, const Plan& plan, int stage) const {
    return stages_of(rows, plan).points + (stage - 1 + lead()) * ocp.width();
  }

  /// One source's g, as the controller's risk constraint sees it.
  DRMPC_KERNEL const ConstraintView& constraint_of(int source) const {
    if (kSupports<T, Feature::kOtherConstraints> && sets[source].own_g != nullptr)
      return *sets[source].own_g;
    return ocp.constraint_of<T>(source);
  }

  /// The risk of one source's `values` of g. It commutes with a shift, so a g that only shifts has
  /// the same worst distribution at every state.
  DRMPC_KERNEL Real<T> worst_case(int source, LaneArray<T> values, Interest interest) const {
    const AmbiguitySet& set = sets[source];
    if (!has_known_excess(set)) return constrained_risk(team, set, values, scratch(), interest);
    const Real<T> highest = range_of(values, set.centre.size).high;
    return select(highest > interest.floor, lesser(values[0] + set.excess, highest), highest);
  }

  /// `worst_case`, which also writes the weights that combine g's gradients into the risk's.
  DRMPC_KERNEL Real<T> weigh(int source, LaneArray<T> values, double floor,
                             LaneArray<T> weights) const {
    const AmbiguitySet& set = sets[source];
    if (!has_known_excess(set)) return risk_weights(team, set, values, scratch(), floor, weights);
    for (int l = 0; l < set.centre.size; ++l) weights.set(l, l == 0 ? 1.0 : 0.0);
    return worst_case(source, values, {floor});
  }

  DRMPC_KERNEL static bool has_known_excess(const AmbiguitySet& set) {
    return kSupports<T, Feature::kFormulaRisk> && set.excess < kInfinity;
  }

  /// The value of `AmbiguitySet::excess` for the first source, from g at the first step of `path`.
  DRMPC_STAGE double find_excess(Path path) const {
    constraint_of(0).evaluate(load_reads(path, 0), g());
    const Real<T> excess = constrained_risk(team, sets[0], g(), scratch()) - g()[0];
    return team.lowest(select(team.lane() == 0.0, lesser(excess, kInfinity), kInfinity));
  }

  /// The highest risk of any source at `point()`, as `interest` asks. It is minus
  /// infinity where g cannot bind, and infinity for NaN or when the time is up. Only the first
  /// `live` lanes are meaningful.
  DRMPC_STAGE Real<T> risk(Interest interest, int live = T::width) const {
    Real<T> highest = -kInfinity;
    for (int s = 0; s < ocp.source_count<T>(); ++s) {
      const ConstraintView& constraint = constraint_of(s);
      const Mask<T> near = constraint.may_bind(team, point());
      if (!team.any(near)) continue;
      if (!ocp.has_time<T>()) return kInfinity;
      const Spread<T> spread = constraint.spread<T>(live);
      team.sync();
      constraint.evaluate(spread(point()), spread(g()), spread);
      team.sync();
      const Real<T> own = lesser(worst_case(s, spread(g()), interest), kInfinity);
      team.sync();
      if (!ocp.has_time<T>()) return kInfinity;  // The evaluation may have been cut short.
      highest = select(near, greater(own, highest), highest);
    }
    return highest;
  }

  /// Finds the riskiest of the first `points` points of `path`. The index counts from the first
  /// point at which g is evaluated, and is `kAllSafe` if no risk is over the limit. The value is
  /// minus the highest risk.
  DRMPC_STAGE Minimum riskiest_step(Path path, int points, double ceiling = kInfinity) const {
    if (ocp.constraint.read_count == 0) return {kInfinity, kAllSafe};
    const Minimum worst = find_minimum(team, points - lead(), [&](int first) {
      load_reads(path, first);
      return -risk({ocp.risk_limit(), ceiling}, points - lead() - first);
    });
    return {worst.value, -worst.value > ocp.risk_limit() ? worst.index : kAllSafe};
  }

  DRMPC_KERNEL bool is_safe(Path path, int points) const {
    return riskiest_step(path, points, ocp.risk_limit()).index == kAllSafe;
  }

  /// Whether each point leads to the state of the next, with its outputs within their limits. NaN
  /// fails.
  DRMPC_STAGE bool follows_dynamics(Path path) const {
    const Path from{path.points, path.stride, path.count - 1};
    const Path to{path.points + path.stride, path.stride, path.count - 1};
    const double slack = kMotionTolerance * ocp.condensed.rounding;
    return for_next(from, [&](int first, LaneArray<T> next) {
      Mask<T> leads = team.lane() >= 0.0;
      for (int i = 0; i < ocp.states; ++i)
        leads = leads && (magnitude(next[i] - to.load(team, first, i)) <= slack);
      for (int i = ocp.states; kSupports<T, Feature::kOutputs> && i < ocp.results(); ++i) {
        const int row = i + ocp.inputs - ocp.results();
        leads = leads && (next[i] >= ocp.condensed.low[row] - slack) &&
                (next[i] <= ocp.condensed.high[row] + slack);
      }
      return !team.any(!leads);
    });
  }

  /// Fills `cost_to_go` for each point of `path`, given the cost `after` its last point.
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
