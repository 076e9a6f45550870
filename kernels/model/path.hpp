// The model along consecutive points, a step for each lane.
#pragma once

#include "kernels/model/concepts.hpp"
#include "kernels/risk/worst_case.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

/// `count` points, `stride` apart. Reading past the end repeats the last, as a trajectory waits.
struct Path {
  const double* points;
  int stride;
  int count;

  /// Entry `entry` of the run of points that begins at `first`.
  template <Team T>
  DRMPC_KERNEL Real<T> load(T team, int first, int entry) const {
    const int start = lesser(first, count - 1);
    return team.gather(points + start * stride + entry, stride, count - 1 - start);
  }
};

/// The states between the two ends of the plan with these rows.
DRMPC_INLINE Path inner_states(const ProblemView& problem, const double* rows) {
  return {rows + problem.state_row(1), problem.width(), problem.inner_stages()};
}

template <Team T>
DRMPC_KERNEL LaneArray<T> load_points(T team, Path path, int first, const Workspace& work) {
  const LaneArray<T> point{work.point};
  for (int i = 0; i < path.stride; ++i) point.set(i, path.load(team, first, i));
  return point;
}

/// Loads only the states that the constraint reads.
template <Team T, Constraint<T> C>
DRMPC_KERNEL LaneArray<T> load_reads(T team, const C& constraint, Path path, int first,
                                     const Workspace& work) {
  const LaneArray<T> point{work.point};
  for (int c = 0; c < constraint.read_count; ++c) {
    point.set(constraint.reads[c], path.load(team, first, constraint.reads[c]));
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

/// The index of the point whose risk is furthest over the limit, or `kAllSafe`.
template <Team T>
DRMPC_STAGE int riskiest_point(T team, const ProblemView& problem, const AmbiguitySet& set,
                               Path path, const Workspace& work) {
  if (problem.constraint.read_count == 0) return kAllSafe;
  const Minimum worst = find_minimum(team, path.count, [&](int first) {
    const LaneArray<T> point = load_reads(team, problem.constraint, path, first, work);
    return -risk_at(team, problem.constraint, set, point, {problem.risk_limit(), kInfinity}, work);
  });
  return -worst.value > problem.risk_limit() ? worst.index : kAllSafe;
}

/// Whether each point leads to the state of the next. NaN does not.
template <Team T, Dynamics<T> D>
DRMPC_STAGE bool follows_dynamics(T team, const D& dynamics, int states, Path path,
                                  const Workspace& work) {
  const Path from{path.points, path.stride, path.count - 1};
  const Path to{path.points + path.stride, path.stride, path.count - 1};
  for (int first = 0; first < from.count; first += T::width) {
    const LaneArray<T> point = load_points(team, from, first, work);
    Mask<T> follows = team.lane() >= 0.0;
    for (int i = 0; i < states; ++i) {
      const Real<T> defect = dynamics.next(point, i) - to.load(team, first, i);
      follows = follows && (magnitude(defect) <= kMotionTolerance);
    }
    if (team.any(!follows)) return false;
  }
  return true;
}

/// Fills `cost_to_go` for each point of `path`, given the value that follows them.
template <Team T, Cost<T> C>
DRMPC_STAGE void add_up_costs(T team, const C& cost, Path path, double after, double* cost_to_go,
                              const Workspace& work) {
  for_packs(team, path.count, [&](int first) {
    team.store(work.per_step + first, cost.stage(load_points(team, path, first, work)));
  });
  once(team, [&] {
    cost_to_go[path.count] = after;
    for (int t = path.count - 1; t >= 0; --t) cost_to_go[t] = work.per_step[t] + cost_to_go[t + 1];
  });
}

}  // namespace drmpc
