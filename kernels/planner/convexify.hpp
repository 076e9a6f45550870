// Solves within the convex, safe region that tangents of g define at some stages of a plan.
// The worst-case CVaR of the tangents is piecewise linear, and enters the solver as cutting planes.
#pragma once

#include "kernels/planner/least_distance.hpp"
#include "kernels/planner/plan.hpp"

namespace drmpc {

/// A cut aims this far under delta, so that rounding cannot leave its plan unsafe.
inline constexpr double kCutMargin = 1e-8;

/// The stages that have tangents: those with `Workspace::anchored_at` at most `depth`.
struct Anchored {
  double depth = kInfinity;

  template <Team T>
  DRMPC_KERNEL Mask<T> lanes(T team, const Planning& planning, int first) const {
    const Mask<T> inner =
        lane_index(team, first) < static_cast<double>(planning.problem.inner_stages());
    return depth == kInfinity ? inner
                              : inner && (team.load(planning.work.anchored_at + first) <= depth);
  }
};

/// The tangents of the run of stages that begins at index `first`.
template <Team T>
DRMPC_KERNEL LaneArray<T> tangents_of(const Planning& planning, int first) {
  const std::ptrdiff_t size = tangent_size(planning.problem.constraint);
  return {planning.work.tangents + first * size};
}

/// Takes tangents at `anchors`, which has a state for each inner stage.
template <Team T>
DRMPC_STAGE void linearise(T team, const Planning& planning, Path anchors, Anchored stages) {
  const ConstraintView& constraint = planning.problem.constraint;
  for_packs(team, planning.problem.inner_stages(), [&](int first) {
    if (!team.any(stages.lanes(team, planning, first))) return;
    take_tangents(constraint, load_reads(team, constraint, anchors, first, planning.work),
                  tangents_of<T>(planning, first));
  });
}

/// The risk of the tangents above which a stage is cut.
DRMPC_INLINE double cut_limit(const ProblemView& problem) {
  return problem.delta + kRiskTolerance / 2;
}

/// Evaluates the tangents of a run of stages at `rows`. Returns false if none of them is anchored.
template <Team T>
DRMPC_STAGE bool evaluate_stages(T team, const Planning& planning, const double* rows,
                                 Anchored stages, int first) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const ConstraintView& constraint = problem.constraint;
  team.store(work.cuts + constraint.read_count * problem.padded(problem.inner_stages()) + first,
             kInfinity);
  const Mask<T> anchored = stages.lanes(team, planning, first);
  if (!team.any(anchored)) return false;
  const LaneArray<T> g{work.g};
  const LaneArray<T> point =
      load_reads(team, constraint, inner_states(planning, rows), first, work);
  evaluate_tangents(constraint, tangents_of<T>(planning, first), point, g,
                    LaneArray<T>{work.pairs});
  for (int l = 0; l < problem.support; ++l) g.set(l, select(anchored, g[l], cut_limit(problem)));
  return true;
}

/// Turns the worst-case weights of those stages into cuts. Returns false if no `risk` is too high.
template <Team T>
DRMPC_STAGE bool write_cuts(T team, const Planning& planning, Real<T> risk, int first) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const ConstraintView& constraint = problem.constraint;
  if (!team.any(risk > cut_limit(problem))) return false;
  const int stride = problem.padded(problem.inner_stages());
  const LaneArray<T> point{work.point};
  const LaneArray<T> gradient{work.gradient};
  tangent_gradient(constraint, tangents_of<T>(planning, first), LaneArray<T>{work.pairs},
                   LaneArray<T>{work.weights}, gradient);
  Real<T> bound = (problem.delta - kCutMargin * problem.rounding) - risk;
  for (int c = 0; c < constraint.read_count; ++c) {
    team.store(work.cuts + c * stride + first, gradient[constraint.reads[c]]);
    bound = mul_add(gradient[constraint.reads[c]], point[constraint.reads[c]], bound);
  }
  team.store(work.cuts + constraint.read_count * stride + first,
             select(risk > cut_limit(problem), bound, kInfinity));
  return true;
}

/// Writes a cut, gradient . state <= bound, for each stage where the tangents' risk is too high,
/// and an infinite bound for the others. Returns whether there is any.
template <Team T>
DRMPC_KERNEL bool find_cuts(T team, const Planning& planning, const LeastDistance& qp,
                            Anchored stages) {
  bool found = false;
  for_packs(team, planning.problem.inner_stages(), [&](int first) {
    if (!evaluate_stages(team, planning, qp.point, stages, first)) return;
    const Workspace& work = planning.work;
    const Real<T> risk =
        worst_case_weights(team, planning.set, LaneArray<T>{work.g}, LaneArray<T>{work.risk},
                           cut_limit(planning.problem), LaneArray<T>{work.weights});
    found = write_cuts(team, planning, risk, first) || found;
  });
  return found;
}

/// Enforces the cut that `find_cuts` left for `stage`, if the point still passes it.
template <Team T>
DRMPC_KERNEL Solve enforce_cut(T team, const Planning& planning, LeastDistance& qp, int stage,
                               double cutoff) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const ConstraintView& constraint = problem.constraint;
  const int stride = problem.padded(problem.inner_stages());
  const double* cut = work.cuts + stage - 1;
  const double bound = cut[constraint.read_count * stride];
  if (bound == kInfinity) return Solve::kSolved;
  const int row = problem.state_row(stage);
  const Columns gram = problem.condensed.gram;
  // Most often one robot is to blame, and the others' slopes are 0.
  const int count = pick_weights(
      team, constraint.read_count, [&](int c) { return cut[c * stride]; }, work.cut_slopes,
      work.cut_states);
  for_each(team, count, [&](int k) { work.cut_states[k] = constraint.reads[work.cut_states[k]]; });
  const auto measure = [&](const double* vector) {
    double sum = 0;
    for (int k = 0; k < count; ++k) sum += work.cut_slopes[k] * vector[row + work.cut_states[k]];
    return sum;
  };
  const double violation = measure(qp.point) - bound;
  if (violation < kCutMargin * problem.rounding / 2) return Solve::kSolved;
  qp.cut_stage = qp.cut_stage == 0 || qp.cut_stage == stage ? stage : -1;
  combine(team, PickedColumns{gram[row], gram.size, work.cut_states}, work.cut_slopes, count,
          Zero<T>{}, work.column);
  return enforce(team, problem, work, qp, measure, Stored<T>{work.column},
                 magnitude(measure(work.column)), violation, cutoff);
}

/// Enforces every cut, and then the limits again.
template <Team T>
DRMPC_STAGE Solve enforce_cuts(T team, const Planning& planning, LeastDistance& qp, double cutoff) {
  for (int stage = 1; stage < planning.problem.horizon; ++stage) {
    const Solve outcome = enforce_cut(team, planning, qp, stage, cutoff);
    if (outcome != Solve::kSolved) return outcome;
  }
  return solve_within_limits(team, planning.problem, planning.work, qp, cutoff);
}

/// Continues a solve that is within the limits until the anchored stages are safe too.
template <Team T>
DRMPC_KERNEL Solve solve_within_tangents(T team, const Planning& planning, LeastDistance& qp,
                                         Anchored stages, double cutoff) {
  constexpr int kMaxRounds = 60;
  for (int round = 0; round < kMaxRounds; ++round) {
    if (!find_cuts(team, planning, qp, stages)) {
      if (!planning.problem.constraint.has_formulas<T>()) return Solve::kSolved;
      // A formula may curve above its tangent. New tangents here, with the old cuts kept, close in
      // on it.
      linearise(team, planning, inner_states(planning, qp.point), stages);
      if (!find_cuts(team, planning, qp, stages)) return Solve::kSolved;
    }
    const Solve outcome = enforce_cuts(team, planning, qp, cutoff);
    if (outcome != Solve::kSolved) return outcome;
  }
  return Solve::kStalled;
}

}  // namespace drmpc
