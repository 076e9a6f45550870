// A convex upper bound on a scene's g that is tight at one state, its *anchor*. The distance to a
// convex shape is convex, so it lies above its tangent plane, and whatever is safe under the bound
// is truly safe.
//
// In a swept scene the tangents are functions of both ends of the segment. They are then no bound,
// because the segment can rotate into the shape about its closest point.
//
// A scene with a tree takes planes only of the obstacles within a *reach* of the anchor. A gap
// shrinks no faster than the robot moves, so the others cannot bind until it has moved nearly that
// far. `widen_tangents` then takes more.
#pragma once

#include "kernels/model/scene.hpp"

namespace drmpc {

/// A plane is a gradient entry for each axis, an offset, and if it is swept, the gradient in the
/// step before.
DRMPC_INLINE constexpr int plane_size(int axes, bool swept) { return (swept ? 2 : 1) * axes + 1; }

/// Where the parts of one anchor's tangents begin. The planes come first, as
/// [pair][support][plane], and only a scene with a tree has the rest.
struct TangentLayout {
  int list;  ///< The pairs that have planes, followed by -1.
  int reach;
  int flat_within;
  int anchor;  ///< It has the slots of a point.
  int end;

  DRMPC_INLINE explicit TangentLayout(const Scene& scene)
      : list(scene.robot_count * scene.obstacle_count * scene.support *
             plane_size(scene.axes, scene.swept)),
        reach(list + scene.robot_count * scene.obstacle_count + 1),
        flat_within(reach + 1),
        anchor(reach + 2),
        end(anchor + scene.slot_before(scene.time_slot)) {}
};

/// Numbers in one anchor's tangents.
DRMPC_INLINE int tangent_size(const Scene& scene) {
  return scene.tree.size > 0 ? TangentLayout(scene).end : TangentLayout(scene).list;
}

/// Calls `body(obstacle)` for each obstacle of which `robot` has planes. `list` is one lane's copy
/// of the list, and is moved past this robot's pairs.
template <Team T, class Body>
DRMPC_KERNEL void for_listed(const Scene& scene, int robot, const double*& list, Body body) {
  const int first = robot * scene.obstacle_count;
  if (!scene.has_tree<T>()) {
    for (int o = 0; o < scene.obstacle_count; ++o) body(o);
    return;
  }
  for (; *list >= 0 && *list < first + scene.obstacle_count; list += T::width)
    body(static_cast<int>(*list) - first);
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

/// Writes the plane of one encounter. It is level where `flat` is set.
template <Team T, int Axes, bool Swept>
DRMPC_KERNEL void write_plane(const Encounter<T, Axes, Swept>& met, double clearance, Mask<T> flat,
                              LaneArray<T> plane) {
  Real<T> offset = clearance - select(flat, 0.0, met.distance);
  unrolled<Axes>([&](int a) {
    const Real<T> normal = select(flat, 0.0, met.normal.axis[a]);
    offset = mul_add(normal, met.robot.axis[a], offset);
    plane.set(a, Swept ? normal * (met.back - 1.0) : -normal);
    if constexpr (Swept) plane.set(Axes + 1 + a, -normal * met.back);
  });
  plane.set(Axes, offset);
}

/// Takes planes at the stored anchor, of the pairs that are within `reach` in some lane. In the
/// other lanes those planes lie at minus infinity, so that no lane's result depends on its
/// neighbours.
template <Team T>
DRMPC_STAGE void take_near_tangents(const Scene& scene, LaneArray<T> tangents, Real<T> reach,
                                    Spread<T> spread) {
  const TangentLayout layout(scene);
  const auto write_once = [&](int place, Real<T> value) {
    spread.for_own(1, [&](int /*only*/) { tangents.set(place, value); });
  };
  T::sync();
  write_once(layout.reach, reach);
  int listed = layout.list;
  Mask<T> is_near = T::lane() < 0.0;
  scene.for_near_encounters<true>(
      tangents.from(layout.anchor), reach,
      [&](int pair, Mask<T> lanes) {
        write_once(listed++, static_cast<double>(pair));
        is_near = lanes;
      },
      [&]<int Axes, bool Swept>(int pair, int l, Encounter<T, Axes, Swept> met) {
        met.distance = select(is_near, met.distance, kInfinity);
        write_plane(met, scene.clearance, met.distance <= tangents[layout.flat_within],
                    tangents.from((pair * scene.support + l) * plane_size(Axes, Swept)));
      },
      spread);
  write_once(listed, -1.0);
  T::sync();
}

/// The reach that tangents need in order to hold at `point`.
template <Team T, class Tangents>
DRMPC_KERNEL Real<T> needed_reach(const Scene& scene, Tangents tangents, LaneArray<T> point) {
  const Tangents anchor = tangents.from(TangentLayout(scene).anchor);
  Real<T> furthest = 0.0;
  for (int r = 0; r < scene.robot_count; ++r) {
    const Robot& robot = scene.robots[r];
    for (int end = 0; end <= (scene.is_swept<T>() ? 1 : 0); ++end) {
      Real<T> squared = 0.0;
      for (int a = 0; a < (scene.has_bodies ? 2 : int{scene.axes}); ++a) {
        const int slot = end == 0 ? robot.position[a] : scene.slot_before(robot.position[a]);
        squared = mul_add(point[slot] - anchor[slot], point[slot] - anchor[slot], squared);
      }
      furthest = greater(square_root(squared), furthest);
    }
  }
  return furthest + scene.travel_of_w;
}

/// Takes more planes, if the tangents would not hold at `point` in one of the `lanes`.
template <Team T>
DRMPC_KERNEL void widen_tangents(const Scene& scene, LaneArray<T> tangents, LaneArray<T> point,
                                 Mask<T> lanes, Spread<T> spread = {}) {
  if (!scene.has_tree<T>()) return;
  const Real<T> reach = tangents[TangentLayout(scene).reach];
  const Real<T> needed = needed_reach(scene, tangents, point);
  const Mask<T> falls_short = lanes && (needed > reach);
  if (T::any(falls_short))
    take_near_tangents(scene, tangents, select(falls_short, needed * 1.25, reach), spread);
}

/// With `again`, `tangents` already holds those of a nearby anchor. A swept plane that was not flat
/// there is not made flat here, so that a segment which has rotated into a shape is led out of it.
template <Team T>
DRMPC_STAGE void take_tangents(const Scene& scene, LaneArray<T> anchor, LaneArray<T> tangents,
                               bool again = false, Spread<T> spread = {}) {
  const double clearance = scene.clearance;
  // Under the plain distance g is flat, and at its highest, wherever the shapes overlap.
  const double flat_within = scene.measure == Measure::kDistance ? 0 : -kInfinity;
  if (scene.has_tree<T>()) {
    const TangentLayout layout(scene);
    spread.for_own(1, [&](int /*only*/) {
      tangents.set(layout.flat_within, again && scene.swept ? -kInfinity : flat_within);
      scene.for_slots<T>([&](int slot) { tangents.set(layout.anchor + slot, anchor[slot]); });
    });
    return take_near_tangents<T>(scene, tangents, scene.travel_of_w + scene.tree.spacing / 4,
                                 spread);
  }
  const int support = scene.support;
  const auto take = [&]<int Axes, bool Swept>(int pair, int l,
                                              const Encounter<T, Axes, Swept>& met) {
    const LaneArray<T> plane = tangents.from((pair * support + l) * plane_size(Axes, Swept));
    Mask<T> flat = met.distance <= flat_within;
    if (Swept && again) flat = flat && (plane[Axes] == clearance);
    write_plane(met, clearance, flat, plane);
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
  const double* list = tangents.from(TangentLayout(scene).list).data;
  for (int r = 0; r < scene.robot_count; ++r) {
    const Plane own(scene, r);
    Real<T> at[Plane::kSize];
    own.for_gradient_entries([&](int entry) { at[entry] = point[own.slots[entry]]; });
    for_listed<T>(scene, r, list, [&](int o) {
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
      if (pair == 0 && !scene.has_tree<T>()) {
        raise([&](int /*l*/) { return least; }, [](int /*l*/) { return -1.0; });
      } else {
        raise([&](int l) { return g[l]; }, [&](int l) { return pairs[l]; });
      }
    });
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
  spread.for_own(scene.has_tree<T>() ? int{scene.support} : 0, [&](int l) {
    g.set(l, greater(least, scene.distant_g));
    pairs.set(l, -1.0);
  });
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
    const double* list = tangents.from(TangentLayout(scene).list).of_lane(0);
    for (int r = 0; r < scene.robot_count; ++r) {
      Real<T> sums[Plane::kSize];
      Plane::for_gradient_entries([&](int entry) { sums[entry] = 0.0; });
      for_listed<T>(scene, r, list, [&](int o) {
        const int pair = r * scene.obstacle_count + o;
        const LaneArray<T> planes = tangents.from(pair * support * Plane::kSize);
        for_few(support, [&](int l) {
          const LaneArray<T> plane = planes.from(l * Plane::kSize);
          const Real<T> weight = where(pairs[l] == static_cast<double>(pair), weights[l]);
          Plane::for_gradient_entries(
              [&](int entry) { sums[entry] = mul_add(weight, plane[entry], sums[entry]); });
        });
      });
      const Plane own(scene, r);
      own.for_gradient_entries([&](int entry) {
        gradient.set(own.slots[entry], gradient[own.slots[entry]] + sums[entry]);
      });
    }
  });
}

}  // namespace drmpc
