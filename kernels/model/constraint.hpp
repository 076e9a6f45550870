// The constraint function g of one source of uncertainty, and its tangents. g is the largest of its
// *pieces*: one for each pair of a robot and an obstacle, and one for each formula.
#pragma once

#include "kernels/core/path.hpp"
#include "kernels/model/constraint_formulas.hpp"
#include "kernels/model/scene_tangents.hpp"

namespace drmpc {

/// The states that g reads are the same for all the sources of a problem.
struct ConstraintView {
  Scene scene;
  ConstraintFormulas formulas;
  Known<int, Fact::kReads> read_count;  ///< 0 when there is no constraint.
  /// Not counting other agents, whose paths are checked separately.
  Known<bool, Fact::kVariesInTime> varies_in_time;
  Known<bool, Fact::kReadsTime> reads_time;
  /// The slots of a point that g reads: states, and if g is swept, those states at the step before.
  const int* reads;
  const int* offsets;  ///< [read]: its offset in a path from the state of the step in hand.
  double diameter;     ///< No move to a safe state need be longer.

  DRMPC_INLINE bool is_empty() const { return scene.obstacle_count == 0 && formulas.count == 0; }
  /// The number of points of a path that come before the first at which g is evaluated: 1 if g is
  /// swept, and otherwise 0.
  template <Team T>
  DRMPC_KERNEL int lead() const {
    return scene.is_swept<T>() ? 1 : 0;
  }

  /// Loads what g reads, for the run of steps that begins at point `first + lead()`.
  template <Team T>
  DRMPC_KERNEL void load(Path path, int first, LaneArray<T> point) const {
    const int own = read_count >> lead<T>();
    const auto load_step = [&](int step, const int* slots) {
      const int* states = reads;
      for_few(own, [&](int c) { point.set(slots[c], path.load(T{}, step, states[c])); });
    };
    load_step(first + lead<T>(), reads);
    if (scene.is_swept<T>()) load_step(first, reads + own);
    if (reads_time) point.set(scene.time_slot, lane_index(T{}, path.time + first + lead<T>()));
  }

  template <Team T>
  DRMPC_KERNEL bool has_formulas() const {
    return kSupports<T, Feature::kFormulaRisk> && formulas.count > 0;
  }

  /// How to split the support points among threads, for a run with `live` lanes. Formulas work in
  /// their own lane's memory, so their work is never split.
  template <Team T>
  DRMPC_KERNEL Spread<T> spread(int live) const {
    const bool is_plain = scene.robot_count * scene.obstacle_count > 0 && !has_formulas<T>();
    return Spread<T>(is_plain ? live : T::width);
  }

  /// False in the lanes that are safe under any distribution, as far as a cheap test can tell.
  template <Team T>
  DRMPC_KERNEL Mask<T> may_bind(T team, LaneArray<T> point) const {
    Mask<T> near = scene.may_bind(team, point);
    if (!has_formulas<T>()) return near;
    if (formulas.zones == nullptr) return team.lane() >= 0.0;
    const int own = read_count >> lead<T>();
    for (const double* side = formulas.zones;
         side != formulas.zones + 2 * own * formulas.zone_count;) {
      Mask<T> is_clear = team.lane() < 0.0;
      for (int c = 0; c < own; ++c, side += 2) {
        const Real<T> now = point[reads[c]];
        const Real<T> before = point[reads[c + own * lead<T>()]];
        is_clear = is_clear || (greater(now, before) < side[0]) || (lesser(now, before) > side[1]);
      }
      near = near || !is_clear;
    }
    return near;
  }

  /// Whether g may rise above its tangents.
  template <Team T>
  DRMPC_KERNEL bool is_curved() const {
    return (has_formulas<T>() && !formulas.are_concave) || scene.is_swept<T>() ||
           (kSupports<T, Feature::kBodies> && scene.has_bodies);
  }

  /// Calls `visit(l, g, whether that outcome is a collision)` for each support point. `gaps` is
  /// scratch. Without `needs_g` only the collisions are exact, and g may be too low.
  template <Team T, class Visit>
  DRMPC_KERNEL void for_outcomes(LaneArray<T> point, LaneArray<T> gaps, Visit visit,
                                 bool needs_g = true, Spread<T> spread = {}) const {
    scene.find_gaps(point, gaps, spread);
    if (!has_formulas<T>()) {
      const Scene own = scene;  // A copy, so that the compiler need not reload it after each store.
      spread.for_own(own.support,
                     [&](int l) { visit(l, own.g_of_gap(gaps[l]), !(gaps[l] > 0.0)); });
      return;
    }
    const auto include = [&](int l, LaneArray<T> pieces) {
      Real<T> formula = pieces[0];
      for (int f = 1; f < formulas.count; ++f)
        formula = apply(Op::kMax, formula, pieces[f * kBatchSize]);
      visit(l,
            scene.obstacle_count > 0 ? apply(Op::kMax, scene.g_of_gap(gaps[l]), formula) : formula,
            !(gaps[l] > 0.0) || !(formula <= formulas.collision));
    };
    formulas.for_support(formulas.values, point, scene.support, include,
                         needs_g ? kNan : formulas.collision);
  }

  template <Team T>
  DRMPC_KERNEL void evaluate(LaneArray<T> point, LaneArray<T> g, Spread<T> spread = {}) const {
    for_outcomes(
        point, g, [&](int l, Real<T> value, Mask<T> /*collides*/) { g.set(l, value); }, true,
        spread);
  }

  /// Where the formulas' planes for support point `l` begin among one anchor's tangents. The
  /// scene's planes come first.
  DRMPC_INLINE int planes_of(int l) const {
    return tangent_size(scene) + l * formulas.tangent_count;
  }
  /// The index of a formula among the pieces of g. The scene's pairs come first.
  DRMPC_INLINE double piece_of(int formula) const {
    return scene.robot_count * scene.obstacle_count + formula;
  }
};

DRMPC_INLINE int tangent_size(const ConstraintView& constraint) {
  return constraint.planes_of(constraint.scene.support);
}

template <Team T>
DRMPC_KERNEL void take_tangents(const ConstraintView& constraint, LaneArray<T> anchor,
                                LaneArray<T> tangents, bool again, Spread<T> spread = {}) {
  take_tangents(constraint.scene, anchor, tangents, again, spread);
  if (!constraint.has_formulas<T>()) return;
  const ConstraintFormulas& formulas = constraint.formulas;
  const int count = formulas.tangent_count;
  formulas.for_support(formulas.tangents, anchor, constraint.scene.support,
                       [&](int l, LaneArray<T> outputs) {
                         const LaneArray<T> planes = tangents.from(constraint.planes_of(l));
                         for (int i = 0; i < count; ++i) planes.set(i, outputs[i * kBatchSize]);
                       });
}

/// The tangents' value at `point` for each support point, and the piece that gives it.
template <Team T, class Tangents>
DRMPC_KERNEL void evaluate_tangents(const ConstraintView& constraint, Tangents tangents,
                                    LaneArray<T> point, LaneArray<T> g, LaneArray<T> pieces,
                                    Spread<T> spread = {}) {
  evaluate_tangents(constraint.scene, tangents, point, g, pieces, spread);
  for (int f = 0; kSupports<T, Feature::kFormulaRisk> && f < constraint.formulas.count; ++f) {
    const int* uses = constraint.formulas.uses + constraint.formulas.first_use[f];
    const int count = constraint.formulas.first_use[f + 1] - constraint.formulas.first_use[f];
    const int stride = constraint.formulas.tangent_count;
    const double piece = constraint.piece_of(f);
    int plane = constraint.planes_of(0) + constraint.formulas.first_use[f] + f;
    for (int l = 0, support = constraint.scene.support; l < support; ++l, plane += stride) {
      Real<T> value = tangents[plane + count];
      for (int c = 0; c < count; ++c) value = mul_add(tangents[plane + c], point[uses[c]], value);
      const Mask<T> higher = value > g[l];
      g.set(l, select(higher, value, g[l]));
      pieces.set(l, select(higher, piece, pieces[l]));
    }
  }
}

/// The gradient, in the states that g reads, of the tangents' weighted sum.
template <Team T>
DRMPC_KERNEL void tangent_gradient(const ConstraintView& constraint, LaneArray<T> tangents,
                                   LaneArray<T> pieces, LaneArray<T> weights,
                                   LaneArray<T> gradient) {
  for (int c = 0; c < constraint.read_count; ++c) gradient.set(constraint.reads[c], 0.0);
  add_tangent_gradient(constraint.scene, tangents, pieces, weights, gradient);
  for (int f = 0; kSupports<T, Feature::kFormulaRisk> && f < constraint.formulas.count; ++f) {
    const ConstraintFormulas& formulas = constraint.formulas;
    for (int use = formulas.first_use[f]; use < formulas.first_use[f + 1]; ++use) {
      const LaneArray<T> derivatives = tangents.from(constraint.planes_of(0) + use + f);
      Real<T> sum = gradient[formulas.uses[use]];
      for (int l = 0; l < constraint.scene.support; ++l)
        sum = select(pieces[l] == constraint.piece_of(f),
                     mul_add(weights[l], derivatives[l * formulas.tangent_count], sum), sum);
      gradient.set(formulas.uses[use], sum);
    }
  }
}

/// Sets `moves` to 1 for each state that is read by a piece of g that may be over `limit` at
/// `point`. All lanes must hold the same point.
template <Team T>
DRMPC_KERNEL void mark_offending_states(T team, const ConstraintView& constraint,
                                        LaneArray<T> point, double limit, LaneArray<T> moves) {
  const Scene& scene = constraint.scene;
  for (int r = 0; r < scene.robot_count; ++r) {
    if (!team.any(scene.is_near(point, scene.robots[r]))) continue;
    for (int a = 0; a < scene.axes; ++a) {
      moves.set(scene.robots[r].position[a], 1.0);
      if (scene.is_swept<T>()) moves.set(scene.slot_before(scene.robots[r].position[a]), 1.0);
    }
  }
  if (!constraint.has_formulas<T>()) return;
  const ConstraintFormulas& formulas = constraint.formulas;
  formulas.for_support(formulas.values, point, scene.support, [&](int /*l*/, LaneArray<T> values) {
    for (int f = 0; f < formulas.count; ++f) {
      if (team.any(values[f * kBatchSize] <= limit)) continue;
      for (int use = formulas.first_use[f]; use < formulas.first_use[f + 1]; ++use)
        moves.set(formulas.uses[use], 1.0);
    }
  });
}

}  // namespace drmpc
