// The constraint function g of one source of uncertainty: the largest of the scene's value and the
// formulas', with its tangents.
#pragma once

#include "kernels/core/path.hpp"
#include "kernels/model/constraint_formulas.hpp"
#include "kernels/model/scene_tangents.hpp"

namespace drmpc {

/// What g reads is the same for all the sources of a problem.
struct ConstraintView {
  Scene scene;
  ConstraintFormulas formulas;
  int read_count;  ///< 0 when there is no constraint.
  bool varies_in_time;
  const int* reads;  ///< Slots of a point: states, and if it is swept, the same of the step before.
  const int* offsets;  ///< [read]: where it lies along a path, from the step's own state.
  double diameter;     ///< No move to a safe state need be longer.

  DRMPC_INLINE bool is_empty() const { return scene.obstacle_count == 0 && formulas.count == 0; }
  /// The points of a path before the first at which g is taken: 1 if it is swept, and else 0.
  template <Team T>
  DRMPC_KERNEL int lead() const {
    return scene.is_swept<T>() ? 1 : 0;
  }

  /// Loads what it reads, for the run of steps that begins at point `first + lead()`.
  template <Team T>
  DRMPC_KERNEL void load(Path path, int first, LaneArray<T> point) const {
    const int own = read_count >> lead<T>();
    for (int c = 0; c < own; ++c) {
      point.set(reads[c], path.load(T{}, first + lead<T>(), reads[c]));
      if (scene.is_swept<T>()) point.set(reads[own + c], path.load(T{}, first, reads[c]));
    }
    if (varies_in_time) point.set(scene.time_slot, lane_index(T{}, path.time + first + lead<T>()));
  }

  template <Team T>
  DRMPC_KERNEL bool has_formulas() const {
    return kGeneral<T> && formulas.count > 0;
  }

  /// False in the lanes that are safe under any law, as far as a cheap test can tell.
  template <Team T>
  DRMPC_KERNEL Mask<T> may_bind(T team, LaneArray<T> point) const {
    return has_formulas<T>() ? team.lane() >= 0.0 : scene.may_bind(team, point);
  }

  /// Whether g may rise above its tangents.
  template <Team T>
  DRMPC_KERNEL bool is_curved() const {
    return has_formulas<T>() || scene.is_swept<T>() || (kGeneral<T> && scene.has_bodies);
  }

  /// Runs one of the formulas' programs for support point `l`.
  template <Team T>
  DRMPC_KERNEL LaneArray<T> run_at(const Program& program, LaneArray<T> point, int l) const {
    formulas.load_support_point(point, l);
    return formulas.run_at_peaks(program, point);
  }

  /// Calls `visit(l, g, whether that outcome is a collision)`. `gaps` is scratch for each `l`.
  template <Team T, class Visit>
  DRMPC_KERNEL void for_outcomes(LaneArray<T> point, LaneArray<T> gaps, Visit visit) const {
    scene.find_gaps(point, gaps);
    for (int l = 0; l < scene.support; ++l) {
      Real<T> g = scene.g_of_gap(gaps[l]);
      Mask<T> collides = !(gaps[l] > 0.0);
      if (has_formulas<T>()) {
        formulas.load_support_point(point, l);
        const Real<T> formula = formulas.highest(point);
        g = scene.obstacle_count > 0 ? apply(Op::kMax, g, formula) : formula;
        collides = collides || !(formula <= formulas.collision);
      }
      visit(l, g, collides);
    }
  }

  template <Team T>
  DRMPC_KERNEL void evaluate(LaneArray<T> point, LaneArray<T> g) const {
    for_outcomes(point, g, [&](int l, Real<T> value, Mask<T> /*collides*/) { g.set(l, value); });
  }

  /// Where a formula's plane begins among one anchor's tangents, which start with the scene's.
  DRMPC_INLINE int plane_of(int formula, int l) const {
    return tangent_size(scene) + (formula * scene.support + l) * (read_count + 1);
  }
  /// The pieces of g are the scene's pairs, then the formulas.
  DRMPC_INLINE double piece_of(int formula) const {
    return scene.robot_count * scene.obstacle_count + formula;
  }
};

DRMPC_INLINE int tangent_size(const ConstraintView& constraint) {
  return constraint.plane_of(constraint.formulas.count, 0);
}

template <Team T>
DRMPC_KERNEL void take_tangents(const ConstraintView& constraint, LaneArray<T> anchor,
                                LaneArray<T> tangents, bool again) {
  take_tangents(constraint.scene, anchor, tangents, again);
  const int reads = constraint.read_count;
  for (int l = 0; constraint.has_formulas<T>() && l < constraint.scene.support; ++l) {
    const LaneArray<T> outputs = constraint.run_at(constraint.formulas.tangents, anchor, l);
    for (int f = 0; f < constraint.formulas.count; ++f) {
      const LaneArray<T> plane = tangents.from(constraint.plane_of(f, l));
      Real<T> offset = outputs[f * (reads + 1) + reads];
      for (int c = 0; c < reads; ++c) {
        plane.set(c, outputs[f * (reads + 1) + c]);
        offset = mul_add(-plane[c], anchor[constraint.reads[c]], offset);
      }
      plane.set(reads, offset);
    }
  }
}

/// The tangents' value at `point` for each support point, and the piece that gives it.
template <Team T, class Tangents>
DRMPC_KERNEL void evaluate_tangents(const ConstraintView& constraint, Tangents tangents,
                                    LaneArray<T> point, LaneArray<T> g, LaneArray<T> pieces) {
  evaluate_tangents(constraint.scene, tangents, point, g, pieces);
  for (int f = 0; kGeneral<T> && f < constraint.formulas.count; ++f) {
    for (int l = 0; l < constraint.scene.support; ++l) {
      const int plane = constraint.plane_of(f, l);
      Real<T> value = tangents[plane + constraint.read_count];
      for (int c = 0; c < constraint.read_count; ++c) {
        value = mul_add(tangents[plane + c], point[constraint.reads[c]], value);
      }
      const Mask<T> higher = value > g[l];
      g.set(l, select(higher, value, g[l]));
      pieces.set(l, select(higher, constraint.piece_of(f), pieces[l]));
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
  for (int f = 0; kGeneral<T> && f < constraint.formulas.count; ++f) {
    for (int l = 0; l < constraint.scene.support; ++l) {
      const Mask<T> active = pieces[l] == constraint.piece_of(f);
      for (int c = 0; c < constraint.read_count; ++c) {
        const int i = constraint.reads[c];
        const Real<T> sum =
            mul_add(weights[l], tangents[constraint.plane_of(f, l) + c], gradient[i]);
        gradient.set(i, select(active, sum, gradient[i]));
      }
    }
  }
}

/// Sets `moves` to 1 for the states read by a piece of g that may be over `limit` at `point`, which
/// all lanes share.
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
  for (int l = 0; constraint.has_formulas<T>() && l < scene.support; ++l) {
    const LaneArray<T> values = constraint.run_at(constraint.formulas.values, point, l);
    for (int f = 0; f < constraint.formulas.count; ++f) {
      if (team.any(values[f] <= limit)) continue;
      for (int c = 0; c < constraint.read_count; ++c) {
        if (constraint.formulas.uses[f * constraint.read_count + c] != 0)
          moves.set(constraint.reads[c], 1.0);
      }
    }
  }
}

}  // namespace drmpc
