// A convex upper bound on a scene's g that is tight at one state, its *anchor*. The distance to a
// convex shape is convex, so it lies above its tangent plane, and whatever is safe under the bound
// is truly safe.
//
// In a swept scene the tangents are functions of both ends of the segment. They are then no bound,
// because the segment can rotate into the shape about its closest point.
#pragma once

#include "kernels/model/scene.hpp"

namespace drmpc {

/// A plane is a gradient entry for each axis, an offset, and if it is swept, the gradient in the
/// step before.
DRMPC_INLINE constexpr int plane_size(int axes, bool swept) { return (swept ? 2 : 1) * axes + 1; }

/// Numbers in one anchor's tangents: [pair][support][plane].
DRMPC_INLINE int tangent_size(const Scene& scene) {
  return scene.robot_count * scene.obstacle_count * scene.support *
         plane_size(scene.axes, scene.swept);
}

/// The slots of a point that the gradient entries of a robot's planes multiply.
template <Team T, int Axes, bool Swept>
struct PlaneSlots {
  static constexpr int kSize = plane_size(Axes, Swept);
  int slots[kSize];

  DRMPC_KERNEL PlaneSlots(const Scene& scene, int robot) {
    unrolled<Axes>([&](int a) {
      slots[a] = scene.robots[robot].position[a];
      if constexpr (Swept) slots[Axes + 1 + a] = scene.slot_before(slots[a]);
    });
  }

  /// Calls `body(entry)` for each entry of a plane but its offset.
  template <class Body>
  DRMPC_KERNEL static void for_gradient_entries(Body body) {
    unrolled<Axes>([&](int a) {
      body(a);
      if constexpr (Swept) body(Axes + 1 + a);
    });
  }
};

/// With `again`, `tangents` already holds those of a nearby anchor. A swept plane that was not flat
/// there is not made flat here, so that a segment which has rotated into a shape is led out of it.
template <Team T>
DRMPC_STAGE void take_tangents(const Scene& scene, LaneArray<T> anchor, LaneArray<T> tangents,
                               bool again = false, Spread<T> spread = {}) {
  const double clearance = scene.clearance;
  // Under the plain distance g is flat, and at its highest, wherever the shapes overlap.
  const double flat_within = scene.measure == Measure::kDistance ? 0 : -kInfinity;
  const int support = scene.support;
  const auto take = [&]<int Axes, bool Swept>(int pair, int l,
                                              const Encounter<T, Axes, Swept>& met) {
    const LaneArray<T> plane =
        tangents.from((pair * support + l) * PlaneSlots<T, Axes, Swept>::kSize);
    Mask<T> flat = met.distance <= flat_within;
    if (Swept && again) flat = flat && (plane[Axes] == clearance);
    Real<T> offset = clearance - select(flat, 0.0, met.distance);
    unrolled<Axes>([&](int a) {
      const Real<T> normal = select(flat, 0.0, met.normal.axis[a]);
      offset = mul_add(normal, met.robot.axis[a], offset);
      plane.set(a, Swept ? normal * (met.back - 1.0) : -normal);
      if constexpr (Swept) plane.set(Axes + 1 + a, -normal * met.back);
    });
    plane.set(Axes, offset);
  };
  scene.for_encounters<true>(anchor, InPlace{}, take, spread);
}

template <int Axes, bool Swept, Team T, class Tangents>
DRMPC_KERNEL void raise_to_planes(const Scene& scene, Tangents tangents, LaneArray<T> point,
                                  LaneArray<T> g, LaneArray<T> pairs, double least,
                                  Spread<T> spread) {
  using Plane = PlaneSlots<T, Axes, Swept>;
  const int support = scene.support;
  const int obstacles = scene.obstacle_count;
  for (int r = 0; r < scene.robot_count; ++r) {
    const Plane own(scene, r);
    Real<T> at[Plane::kSize];
    own.for_gradient_entries([&](int entry) { at[entry] = point[own.slots[entry]]; });
    for (int o = 0; o < obstacles; ++o) {
      const int pair = r * obstacles + o;
      const auto raise = [&](auto known, auto known_pair) {
        const Tangents planes = tangents.from(pair * support * Plane::kSize);
        spread.for_own(support, [&](int l) {
          const Tangents plane = planes.from(l * Plane::kSize);
          Real<T> value = plane[Axes];
          own.for_gradient_entries(
              [&](int entry) { value = mul_add(plane[entry], at[entry], value); });
          const Real<T> other = known(l);
          pairs.set(l, select(value > other, static_cast<double>(pair), known_pair(l)));
          g.set(l, select(value > other, value, other));
        });
      };
      if (pair == 0) {
        raise([&](int /*l*/) { return least; }, [](int /*l*/) { return -1.0; });
      } else {
        raise([&](int l) { return g[l]; }, [&](int l) { return pairs[l]; });
      }
    }
  }
}

/// The bound at `point` for each support point, and the pair that gives it (-1 for none).
/// `tangents[i]` may differ from lane to lane, or be shared.
template <Team T, class Tangents>
DRMPC_KERNEL void evaluate_tangents(const Scene& scene, Tangents tangents, LaneArray<T> point,
                                    LaneArray<T> g, LaneArray<T> pairs, Spread<T> spread = {}) {
  const bool has_pairs = scene.robot_count * scene.obstacle_count > 0;
  for (int l = 0; !has_pairs && l < scene.support; ++l) {
    g.set(l, -kInfinity);
    pairs.set(l, -1.0);
  }
  const double least = scene.measure == Measure::kPenetration ? scene.clearance : -kInfinity;
  scene.with_layout<T>([&]<int Axes, bool Swept>() {
    raise_to_planes<Axes, Swept>(scene, tangents, point, g, pairs, least, spread);
  });
}

/// Adds the gradient of the bound's weighted sum.
template <Team T>
DRMPC_KERNEL void add_tangent_gradient(const Scene& scene, LaneArray<T> tangents,
                                       LaneArray<T> pairs, LaneArray<T> weights,
                                       LaneArray<T> gradient) {
  scene.with_layout<T>([&]<int Axes, bool Swept>() {
    using Plane = PlaneSlots<T, Axes, Swept>;
    const int support = scene.support;
    for (int r = 0, pair = 0; r < scene.robot_count; ++r) {
      Real<T> sums[Plane::kSize];
      Plane::for_gradient_entries([&](int entry) { sums[entry] = 0.0; });
      for (const int end = pair + scene.obstacle_count; pair < end; ++pair) {
        const LaneArray<T> planes = tangents.from(pair * support * Plane::kSize);
        for_few(support, [&](int l) {
          const LaneArray<T> plane = planes.from(l * Plane::kSize);
          const Real<T> weight = where(pairs[l] == static_cast<double>(pair), weights[l]);
          Plane::for_gradient_entries(
              [&](int entry) { sums[entry] = mul_add(weight, plane[entry], sums[entry]); });
        });
      }
      const Plane own(scene, r);
      own.for_gradient_entries([&](int entry) {
        gradient.set(own.slots[entry], gradient[own.slots[entry]] + sums[entry]);
      });
    }
  });
}

}  // namespace drmpc
