// Solves the QP within the convex region that tangents of g define at some stages of a plan:
//
//   sup_mu CVaR_beta[ g(a_k, w) + g_x(a_k, w) (x_k - a_k) ] <= delta,   for tangents taken at a_k.
//
// Among obstacles the tangents lie above g, so the region is safe. Where g may rise above them,
// they are taken again at the solution until it is safe. Each source's constraint is convex, and
// enters the solver as cutting planes (Kelley, 1960), with the worst-case weights as the
// subgradient.
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/plan.hpp"

namespace drmpc {

struct CutMemory {
  double* tangents;  ///< A lane array of `tangent_size` for each source and run of stages.
  double* depths;    ///< [place]: the least depth of branching at which its tangents count.
  double* seeds;     ///< [read][place]: the anchors at which branching takes tangents.
  double* pieces;    ///< Lanes: [support]: the piece of g that is largest.
  double* weights;   ///< Lanes: [support]
  double* gradient;  ///< Lanes: [read_slots]
  double* cuts;      ///< [reads, then bound][place]
  double* column;    ///< Extended: `gram` times the normal of the cut that is being added.
  SparseSum normal;
};

inline CutMemory lay_out_cuts(const Ocp& ocp, int vector_size, Workspace& memory) {
  const int stages = ocp.padded(ocp.stages());
  const int reads = ocp.constraint.read_count;
  return {memory.take(ocp.tangent_size, std::size_t{1} * ocp.sources * stages),
          memory.take(stages),
          memory.take(reads, stages),
          memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.read_slots(), ocp.lanes),
          memory.take(reads + 1, stages),
          memory.take(vector_size),
          lay_out_sparse_sum(reads, memory)};
}

/// As a depth, it selects every stage.
inline constexpr double kAllStages = kInfinity;

template <Team T>
struct CuttingPlanes {
  static constexpr bool kMayCurve =
      kSupports<T, Feature::kSwept, Feature::kFormulaRisk, Feature::kBodies>;

  Evaluator<T> model;
  ActiveSetSolver<T> solver;
  const CutMemory& memory;
  const Plan& plan;
  const Ocp& ocp = model.ocp;
  const ConstraintView& constraint = ocp.constraint;
  // Stages that no input moves need no cuts, and have no *place* in the arrays.
  int skipped = ocp.condensed.fixed_stages;
  int stages = ocp.stages() - skipped;
  int places = ocp.padded(stages);
  T team{};

  DRMPC_KERNEL int place_of(int stage) const { return stage - 1 - skipped; }

  /// Of the run of stages that begins at place `first`, those that have tangents at this depth.
  DRMPC_KERNEL Mask<T> stages_at(double depth, int first, Spread<T> spread = {}) const {
    const Mask<T> inner = spread.lanes_below(stages - first);
    return depth == kAllStages ? inner : inner && (spread(memory.depths + first)[0] <= depth);
  }

  DRMPC_KERNEL LaneArray<T> tangents_of(std::ptrdiff_t source, int first) const {
    return {memory.tangents + (source * places + first) * ocp.tangent_size};
  }

  DRMPC_KERNEL double* seeds(int c) const { return memory.seeds + c * places; }

  /// Entry `c` of each stage's cut: the gradient in the states that g reads, then the bound.
  DRMPC_KERNEL double* cuts(int c) const { return memory.cuts + c * places; }

  /// A stage gets a cut if the risk of its tangents is above this.
  DRMPC_KERNEL double limit() const { return ocp.delta + ocp.risk_tolerance / 2; }

  /// Calls `body(source, its constraint)` for each source whose constraint is not empty.
  template <class Body>
  DRMPC_KERNEL void for_sources(Body body) const {
    for (int s = 0; s < ocp.source_count<T>(); ++s) {
      if (!kSupports<T, Feature::kSeveralSources> || !model.constraint_of(s).is_empty())
        body(s, model.constraint_of(s));
    }
  }

  DRMPC_KERNEL bool may_bind() const {
    bool may = false;
    for_sources([&](int /*s*/, const ConstraintView& own) {
      may = may || team.any(own.may_bind(team, model.point()));
    });
    return may;
  }

  DRMPC_STAGE void take_tangents_at_point(int first, bool again) const {
    for_sources([&](int s, const ConstraintView& own) {
      const Spread<T> spread = own.spread<T>(stages - first);
      team.sync();
      take_tangents(own, spread(model.point()), spread(tangents_of(s, first)), again, spread);
      team.sync();
    });
  }

  /// Takes tangents at `states`, which has a point for each stage. `again` says that the plan is
  /// within the tangents in hand, so stages that are far from any obstacle keep theirs.
  DRMPC_STAGE void linearise(Path states, double depth = kAllStages, bool again = false) const {
    for_packs(team, stages, [&](int first) {
      if (!team.any(stages_at(depth, first)) || !ocp.has_time<T>()) return;
      model.load_reads(states, skipped + first);
      if (kMayCurve && again && !may_bind()) return;
      take_tangents_at_point(first, kMayCurve && again);
    });
  }

  DRMPC_STAGE void linearise_at_seeds(double depth) const {
    for_packs(team, stages, [&](int first) {
      if (!team.any(stages_at(depth, first))) return;
      for (int c = 0; c < constraint.read_count; ++c)
        model.point().set(constraint.reads[c], team.load(seeds(c) + first));
      model.point().set(ocp.width(), lane_index(team, plan.step + 1 + skipped + first));
      take_tangents_at_point(first, false);
    });
  }

  /// Whether the model's `point` is known to be within the region at `stage`.
  DRMPC_KERNEL Mask<T> contains_point(int stage) const {
    const int lane = place_of(stage) % T::width;
    const Interest verdict{ocp.risk_limit(), ocp.risk_limit()};
    Mask<T> is_inside = team.lane() >= 0.0;
    for_sources([&](int s, const ConstraintView& own) {
      const Broadcast<T> tangents{tangents_of(s, place_of(stage) - lane).of_lane(lane)};
      evaluate_tangents(own, tangents, model.point(), model.g(), LaneArray<T>{memory.pieces});
      const Real<T> risk = model.worst_case(s, model.g(), verdict);
      is_inside = is_inside && (risk <= verdict.floor);
      if (own.scene.has_tree<T>()) {
        is_inside = is_inside && (needed_reach(own.scene, tangents, model.point()) <=
                                  tangents[TangentLayout(own.scene).reach]);
      }
    });
    return is_inside;
  }

  /// Returns the risk of one source's tangents at `rows`, for a run of stages, and writes its
  /// worst-case weights. A stage with no tangents gets a risk of `limit()`.
  DRMPC_STAGE Real<T> weigh_stages(int source, const double* rows, double depth, int first) const {
    const ConstraintView& own = model.constraint_of(source);
    const Spread<T> spread = own.spread<T>(stages - first);
    const LaneArray<T> g = spread(model.g());
    const LaneArray<T> point = model.load_reads(model.stages_of(rows, plan), skipped + first);
    const Mask<T> used = stages_at(depth, first, spread);
    team.sync();
    widen_tangents(own.scene, spread(tangents_of(source, first)), spread(point), used, spread);
    evaluate_tangents(own, spread(tangents_of(source, first)), spread(point), g,
                      spread(memory.pieces), spread);
    const double safe = limit();
    if (team.any(!used))
      spread.for_own(own.scene.support, [&](int l) { g.set(l, select(used, g[l], safe)); });
    team.sync();
    const Real<T> risk = model.weigh(source, g, safe, {memory.weights});
    team.sync();
    return risk;
  }

  /// Turns the weights from `weigh_stages` into cuts. Returns false if no stage's `risk` is too
  /// high.
  DRMPC_STAGE bool write_cuts(int source, Real<T> risk, int first) const {
    if (!team.any(risk > limit())) return false;
    const LaneArray<T> gradient{memory.gradient};
    tangent_gradient(model.constraint_of(source), tangents_of(source, first), {memory.pieces},
                     {memory.weights}, gradient);
    Real<T> bound = (ocp.delta - kCutMargin * ocp.condensed.rounding) - risk;
    for (int c = 0; c < constraint.read_count; ++c) {
      Real<T> slope = gradient[constraint.reads[c]];
      if (model.lead() > 0) {  // The plan's two ends are fixed.
        const double fixed = constraint.offsets[c] < 0 ? 0 : ocp.horizon - 1;
        slope = select(lane_index(team, skipped + first) == fixed, 0.0, slope);
      }
      team.store(cuts(c) + first, slope);
      bound = mul_add(slope, model.point()[constraint.reads[c]], bound);
    }
    team.store(cuts(constraint.read_count) + first, select(risk > limit(), bound, kInfinity));
    return true;
  }

  /// Writes a cut, gradient . state <= bound, for each stage where the risk of the source's
  /// tangents is too high, and an infinite bound for the others. Returns whether it wrote a cut.
  DRMPC_KERNEL bool find_cuts(int source, const QpIterate& at, double depth) const {
    bool found = false;
    for_packs(team, stages, [&](int first) {
      team.store(cuts(constraint.read_count) + first, kInfinity);
      if (team.any(stages_at(depth, first)))
        found = write_cuts(source, weigh_stages(source, at.point, depth, first), first) || found;
    });
    return found;
  }

  /// Adds the constraint normal . rows <= bound, if the iterate violates it. See
  /// `QpIterate::cut_group` for `group`.
  DRMPC_STAGE QpStatus impose(QpIterate& at, Normal<T> normal, double bound, double cutoff,
                              int group = -1) const {
    const double violation = normal(at.point) - bound;
    if (violation < kCutMargin * ocp.condensed.rounding / 2) return QpStatus::kSolved;
    QpIterate own = at;
    own.cut_group = at.cut_group == 0 || at.cut_group == group ? group : -1;
    const Columns gram = ocp.condensed.gram;
    const double* column = memory.column;
    if (solver.has_stages() && normal.count == 1) {
      const Columns whole{solver.sweeps().gram(normal.rows[0]), ocp.condensed.size};
      combine(team, whole, normal.weights, 1, Zero<T>{}, memory.column);
    } else if (solver.has_stages()) {
      column = solver.sweeps().gram_times(normal);
    } else {
      combine(team, PickedColumns{gram.data, gram.size, normal.rows}, normal.weights, normal.count,
              Zero<T>{}, memory.column);
    }
    const QpStatus status = solver.add_constraint(own, normal, Stored<T>{column},
                                                  magnitude(normal(column)), violation, cutoff);
    assign(team, at, own);
    return status;
  }

  /// Enforces the cut that `find_cuts` left for `stage`.
  DRMPC_KERNEL QpStatus add_cut(QpIterate& at, int stage, double cutoff) const {
    const double bound = cuts(constraint.read_count)[place_of(stage)];
    if (bound == kInfinity) return QpStatus::kSolved;
    const SparseSum& normal = memory.normal;
    // The gradient is sparse: it is 0 at a fixed end, and usually for all robots but one.
    const int count =
        normal.pick(team, constraint.read_count, [&](int c) { return cuts(c)[place_of(stage)]; });
    for_each(team, count,
             [&](int k) { normal.picked[k] = greater(ocp.read_row(stage, normal.picked[k]), 0); });
    return impose(at, {normal.weights, normal.picked, count}, bound, cutoff, stage);
  }

  /// Adds every cut, and then enforces the limits again.
  DRMPC_STAGE QpStatus add_cuts(QpIterate& at, double cutoff) const {
    for (int stage = skipped + 1; stage <= ocp.stages(); ++stage) {
      if (const QpStatus status = add_cut(at, stage, cutoff); status != QpStatus::kSolved)
        return status;
    }
    return solver.solve(at, cutoff);
  }

  /// Finds the cuts of the first source that has any.
  DRMPC_KERNEL bool find_cuts(const QpIterate& at, double depth) const {
    bool found = false;
    for_sources(
        [&](int s, const ConstraintView& /*own*/) { found = found || find_cuts(s, at, depth); });
    return found;
  }

  /// Continues a solve that is within the limits until it is within the region too.
  DRMPC_KERNEL QpStatus solve(QpIterate& at, double cutoff, double depth = kAllStages) const {
    constexpr int kMaxRounds = 60;
    bool is_curved = false;
    for_sources(
        [&](int /*s*/, const ConstraintView& own) { is_curved = is_curved || own.is_curved<T>(); });
    for (int round = 0; round < kMaxRounds * ocp.source_count<T>() && ocp.has_time<T>(); ++round) {
      if (!find_cuts(at, depth)) {
        if (!is_curved) return QpStatus::kSolved;
        // Taking new tangents at the solution, and keeping the old cuts, closes in on g.
        linearise(model.stages_of(at.point, plan), depth, /*again=*/true);
        if (!find_cuts(at, depth)) return QpStatus::kSolved;
      }
      if (const QpStatus status = add_cuts(at, cutoff); status != QpStatus::kSolved) return status;
    }
    return QpStatus::kStalled;
  }
};

}  // namespace drmpc
