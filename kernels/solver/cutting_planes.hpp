// Solves the QP within the convex region that tangents of g define at some stages of a plan:
//
//   sup_mu CVaR_beta[ g(a_k, w) + g_x(a_k, w) (x_k - a_k) ] <= delta,   for tangents taken at a_k.
//
// Among obstacles the tangents lie above g, so the region is safe. Its constraint is convex, and
// enters the solver as cutting planes (Kelley, 1960), with the worst-case weights as the
// subgradient.
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/plan.hpp"

namespace drmpc {

struct CutMemory {
  double* tangents;  ///< A lane array of `tangent_size` for each run of stages.
  double* depths;    ///< [stage - 1]: the least depth of branching at which its tangents count.
  double* pieces;    ///< Lanes: [support]: the piece of g that is largest.
  double* weights;   ///< Lanes: [support]
  double* gradient;  ///< Lanes: [states]
  double* cuts;      ///< [reads, then bound][stage - 1]
  double* column;    ///< Extended: `gram` times the normal of the cut that is being added.
  SparseSum normal;
};

inline CutMemory carve_cuts(const Ocp& ocp, int vector_size, Carver& memory) {
  const int stages = ocp.padded(ocp.inner_stages());
  const int reads = ocp.constraint.read_count;
  return {memory.take(tangent_size(ocp.constraint), stages),
          memory.take(stages),
          memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.states, ocp.lanes),
          memory.take(reads + 1, stages),
          memory.take(vector_size),
          carve_sparse_sum(reads, memory)};
}

/// As a depth, it selects every stage.
inline constexpr double kAllStages = kInfinity;

template <Team T>
struct CuttingPlanes {
  Evaluator<T> model;
  ActiveSetSolver<T> solver;
  const CutMemory& memory;
  const Plan& plan;
  const Ocp& ocp = model.ocp;
  const ConstraintView& constraint = ocp.constraint;
  T team{};

  /// Of the run of stages that begins at index `first`, those that have tangents at this depth.
  DRMPC_KERNEL Mask<T> stages_at(double depth, int first) const {
    const Mask<T> inner = lanes_below(team, first, ocp.inner_stages());
    return depth == kAllStages ? inner : inner && (team.load(memory.depths + first) <= depth);
  }

  DRMPC_KERNEL LaneArray<T> tangents_of(std::ptrdiff_t first) const {
    return {memory.tangents + first * tangent_size(constraint)};
  }

  /// Entry `c` of each stage's cut: a slope for each state that g reads, then the bound.
  DRMPC_KERNEL double* cuts(int c) const {
    return memory.cuts + c * ocp.padded(ocp.inner_stages());
  }

  /// The risk of the tangents above which a stage is cut.
  DRMPC_KERNEL double limit() const { return ocp.delta + kRiskTolerance / 2; }

  /// Takes tangents at `states`, which has one for each inner stage.
  DRMPC_STAGE void linearise(Path states, double depth = kAllStages) const {
    for_packs(team, ocp.inner_stages(), [&](int first) {
      if (team.any(stages_at(depth, first)))
        take_tangents(constraint, model.load_reads(states, first), tangents_of(first));
    });
  }

  /// Whether the model's `point` is within the region at `stage`.
  DRMPC_KERNEL Mask<T> contains_point(int stage) const {
    const int lane = (stage - 1) % T::width;
    const Broadcast<T> tangents{tangents_of(stage - 1 - lane).data + lane};
    evaluate_tangents(constraint, tangents, model.point(), model.g(), LaneArray<T>{memory.pieces});
    const Interest verdict{ocp.risk_limit(), ocp.risk_limit()};
    return worst_case_cvar(team, model.set, model.g(), model.scratch(), verdict) <= verdict.floor;
  }

  /// Evaluates the tangents of a run of stages at `rows`. Returns false if it has none.
  DRMPC_STAGE bool evaluate_stages(const double* rows, double depth, int first) const {
    team.store(cuts(constraint.read_count) + first, kInfinity);
    const Mask<T> stages = stages_at(depth, first);
    if (!team.any(stages)) return false;
    const LaneArray<T> g = model.g();
    const LaneArray<T> point = model.load_reads(ocp.inner_states(rows, plan.step), first);
    evaluate_tangents(constraint, tangents_of(first), point, g, LaneArray<T>{memory.pieces});
    for (int l = 0; l < ocp.support; ++l) g.set(l, select(stages, g[l], limit()));
    return true;
  }

  /// Turns the worst-case weights of those stages into cuts. Returns false if no `risk` is too
  /// high.
  DRMPC_STAGE bool write_cuts(Real<T> risk, int first) const {
    if (!team.any(risk > limit())) return false;
    const LaneArray<T> gradient{memory.gradient};
    tangent_gradient(constraint, tangents_of(first), {memory.pieces}, {memory.weights}, gradient);
    Real<T> bound = (ocp.delta - kCutMargin * ocp.condensed.rounding) - risk;
    for (int c = 0; c < constraint.read_count; ++c) {
      team.store(cuts(c) + first, gradient[constraint.reads[c]]);
      bound = mul_add(gradient[constraint.reads[c]], model.point()[constraint.reads[c]], bound);
    }
    team.store(cuts(constraint.read_count) + first, select(risk > limit(), bound, kInfinity));
    return true;
  }

  /// Writes a cut, gradient . state <= bound, for each stage where the tangents' risk is too high,
  /// and an infinite bound for the others. Returns whether there is any.
  DRMPC_KERNEL bool find_cuts(const QpIterate& at, double depth) const {
    bool found = false;
    for_packs(team, ocp.inner_stages(), [&](int first) {
      if (!evaluate_stages(at.point, depth, first)) return;
      const Real<T> risk = worst_case_weights(team, model.set, model.g(), model.scratch(), limit(),
                                              {memory.weights});
      found = write_cuts(risk, first) || found;
    });
    return found;
  }

  /// Adds the cut that `find_cuts` left for `stage`, if the iterate still passes it.
  DRMPC_STAGE QpStatus add_cut(QpIterate& at, int stage, double cutoff) const {
    const double bound = cuts(constraint.read_count)[stage - 1];
    if (bound == kInfinity) return QpStatus::kSolved;
    const int row = ocp.state_row(stage);
    const Columns gram = ocp.condensed.gram;
    const SparseSum& normal = memory.normal;
    // Most often one robot is at fault, and the others' slopes are 0.
    const int count =
        normal.pick(team, constraint.read_count, [&](int c) { return cuts(c)[stage - 1]; });
    for_each(team, count, [&](int k) { normal.picked[k] = constraint.reads[normal.picked[k]]; });
    const auto measure = [&](const double* vector) {
      double sum = 0;
      for (int k = 0; k < count; ++k) sum += normal.weights[k] * vector[row + normal.picked[k]];
      return sum;
    };
    const double violation = measure(at.point) - bound;
    if (violation < kCutMargin * ocp.condensed.rounding / 2) return QpStatus::kSolved;
    at.cut_group = at.cut_group == 0 || at.cut_group == stage ? stage : -1;
    combine(team, PickedColumns{gram[row], gram.size, normal.picked}, normal.weights, count,
            Zero<T>{}, memory.column);
    return solver.add_constraint(at, measure, Stored<T>{memory.column},
                                 magnitude(measure(memory.column)), violation, cutoff);
  }

  /// Adds every cut, and then enforces the limits again.
  DRMPC_STAGE QpStatus add_cuts(QpIterate& at, double cutoff) const {
    for (int stage = 1; stage < ocp.horizon; ++stage) {
      if (const QpStatus status = add_cut(at, stage, cutoff); status != QpStatus::kSolved)
        return status;
    }
    return solver.solve(at, cutoff);
  }

  /// Continues a solve that is within the limits until it is within the region too.
  DRMPC_KERNEL QpStatus solve(QpIterate& at, double cutoff, double depth = kAllStages) const {
    constexpr int kMaxRounds = 60;
    for (int round = 0; round < kMaxRounds; ++round) {
      if (!find_cuts(at, depth)) {
        if (!constraint.has_formulas<T>()) return QpStatus::kSolved;
        // A formula may curve above its tangent. New tangents here, with the old cuts kept, close
        // in on it.
        linearise(ocp.inner_states(at.point, plan.step), depth);
        if (!find_cuts(at, depth)) return QpStatus::kSolved;
      }
      if (const QpStatus status = add_cuts(at, cutoff); status != QpStatus::kSolved) return status;
    }
    return QpStatus::kStalled;
  }
};

}  // namespace drmpc
