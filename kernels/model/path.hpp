// The model along consecutive points, a step for each lane.
#pragma once

#include "kernels/core/scalar_team.hpp"
#include "kernels/model/concepts.hpp"
#include "kernels/risk/worst_case.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

/// `count` points, `stride` apart. Reading past the end repeats the last, as a trajectory waits.
struct Path {
  const double* points;
  int stride;
  int count;
  int time = 0;  ///< Of the first point. With no stride, of all.

  /// Entry `entry` of the run of points that begins at `first`.
  template <Team T>
  DRMPC_KERNEL Real<T> load(T team, int first, int entry) const {
    const int start = lesser(first, count - 1);
    return team.gather(points + start * stride + entry, stride, count - 1 - start);
  }
};

template <Team T>
DRMPC_KERNEL LaneArray<T> load_points(T team, Path path, int first, const Workspace& work) {
  const LaneArray<T> point{work.point};
  for (int i = 0; i < path.stride; ++i) point.set(i, path.load(team, first, i));
  return point;
}

/// Loads only what the constraint reads.
template <Team T, Constraint<T> C>
DRMPC_KERNEL LaneArray<T> load_reads(T team, const C& constraint, Path path, int first,
                                     const Workspace& work) {
  const LaneArray<T> point{work.point};
  for (int c = 0; c < constraint.read_count; ++c) {
    point.set(constraint.reads[c], path.load(team, first, constraint.reads[c]));
  }
  if (constraint.varies_in_time) {
    point.set(constraint.scene.time_slot,
              path.stride == 0 ? Real<T>(path.time) : lane_index(team, path.time + first));
  }
  return point;
}

/// Each lane's worst-case CVaR, as `interest` asks; minus infinity where g cannot bind, and
/// infinity for NaN.
template <Team T, Constraint<T> C>
DRMPC_STAGE Real<T> risk_at(T team, const C& constraint, const AmbiguitySet& set,
                            LaneArray<T> point, Interest interest, const Workspace& work) {
  const Mask<T> near = constraint.may_bind(team, point);
  if (!team.any(near)) return -kInfinity;
  const LaneArray<T> g{work.g};
  constraint.evaluate(point, g);
  const Real<T> risk = worst_case_cvar(team, set, g, LaneArray<T>{work.risk}, interest);
  return select(near, lesser(risk, kInfinity), -kInfinity);
}

inline constexpr int kAllSafe = -1;

/// Among the first `steps` steps of `path`, the one whose risk is furthest over the limit, or
/// `kAllSafe`, with minus its risk.
template <Team T>
DRMPC_STAGE Minimum riskiest_step(T team, const ProblemView& problem, const AmbiguitySet& set,
                                  Path path, int steps, const Workspace& work) {
  if (problem.constraint.read_count == 0) return {kInfinity, kAllSafe};
  const Minimum worst = find_minimum(team, steps, [&](int first) {
    const LaneArray<T> point = load_reads(team, problem.constraint, path, first, work);
    return -risk_at(team, problem.constraint, set, point, {problem.risk_limit(), kInfinity}, work);
  });
  return {worst.value, -worst.value > problem.risk_limit() ? worst.index : kAllSafe};
}

/// Whether each point leads to the state of the next. NaN does not.
template <Team T, Dynamics<T> D>
DRMPC_KERNEL bool follows(T team, const D& dynamics, const ProblemView& problem, Path path,
                          const Workspace& work) {
  const Path from{path.points, path.stride, path.count - 1};
  const Path to{path.points + path.stride, path.stride, path.count - 1};
  for (int first = 0; first < from.count; first += T::width) {
    const LaneArray<T> next = dynamics.next(load_points(team, from, first, work));
    Mask<T> leads = team.lane() >= 0.0;
    for (int i = 0; i < problem.states; ++i) {
      leads = leads &&
              (magnitude(next[i] - to.load(team, first, i)) <= kMotionTolerance * problem.rounding);
    }
    if (team.any(!leads)) return false;
  }
  return true;
}

template <Team T>
DRMPC_STAGE bool follows_dynamics(T team, const ProblemView& problem, Path path,
                                  const Workspace& work) {
  return kGeneral<T> && problem.nonlinear
             ? follows(team, problem.formula_dynamics, problem, path, work)
             : follows(team, problem.dynamics, problem, path, work);
}

static_assert(Cost<QuadraticCost, ScalarTeam> && Cost<FormulaCost, ScalarTeam>);

/// Fills `cost_to_go` for each point of `path`, given the value that follows them.
template <Team T>
DRMPC_STAGE void add_up_costs(T team, const ProblemView& problem, Path path, double after,
                              double* cost_to_go, const Workspace& work) {
  for_packs(team, path.count, [&](int first) {
    const LaneArray<T> point = load_points(team, path, first, work);
    team.store(work.per_step + first, kGeneral<T> && problem.nonlinear
                                          ? problem.formula_cost.stage(point)
                                          : problem.cost.stage(point));
  });
  once(team, [&] {
    cost_to_go[path.count] = after;
    for (int t = path.count - 1; t >= 0; --t) cost_to_go[t] = work.per_step[t] + cost_to_go[t + 1];
  });
}

}  // namespace drmpc
