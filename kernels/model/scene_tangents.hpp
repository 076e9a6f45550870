// A convex upper bound on a scene's g that is tight at one state, its anchor. The distance to a
// convex shape is convex, so it lies above its tangent plane, and whatever is safe under the bound
// is truly safe. In a swept scene the tangents are in both ends of the way, and bound nothing: a
// way can turn into the shape about its closest point.
#pragma once

#include "kernels/model/scene.hpp"

namespace drmpc {

/// Numbers in one anchor's tangents: [pair][support][plane].
DRMPC_INLINE int tangent_size(const Scene& scene) {
  return scene.robot_count * scene.obstacle_count * scene.support *
         ((scene.swept ? 2 : 1) * scene.axes + 1);
}

/// A plane is a slope for each axis, an offset, and if it is swept the slopes for the step before.
template <Team T>
DRMPC_KERNEL int plane_size(const Scene& scene) {
  return (scene.is_swept<T>() ? 2 : 1) * scene.axes + 1;
}

/// With `again`, the tangents at hand are of a nearby anchor. A swept plane that had a slope then
/// keeps one, so that a way which has turned into a shape is led out of it.
template <Team T>
DRMPC_STAGE void take_tangents(const Scene& scene, LaneArray<T> anchor, LaneArray<T> tangents,
                               bool again = false) {
  const auto take = [&]<int Axes>(int pair, int l, const Encounter<T, Axes>& met) {
    const LaneArray<T> plane = tangents.from((pair * scene.support + l) * plane_size<T>(scene));
    // Under the plain distance g is flat, and at its highest, wherever the shapes overlap.
    Mask<T> flat = met.distance <= (scene.measure == Measure::kDistance ? 0 : -kInfinity);
    if (scene.is_swept<T>() && again) flat = flat && (plane[Axes] == scene.clearance);
    Real<T> offset = scene.clearance - select(flat, 0.0, met.distance);
    for_axes<Axes>([&](int a) {
      const Real<T> normal = select(flat, 0.0, met.normal.axis[a]);
      offset = mul_add(normal, met.robot.axis[a], offset);
      plane.set(a, scene.is_swept<T>() ? normal * (met.back - 1.0) : -normal);
      if (scene.is_swept<T>()) plane.set(Axes + 1 + a, -normal * met.back);
    });
    plane.set(Axes, offset);
  };
  scene.for_encounters<true>(anchor, InPlace{}, take);
}

template <int Axes, bool Swept, Team T, class Tangents>
DRMPC_KERNEL void raise_to_planes(const Scene& scene, Tangents tangents, LaneArray<T> point,
                                  LaneArray<T> g, LaneArray<T> pairs) {
  constexpr int kSize = (Swept ? 2 : 1) * Axes + 1;
  const int support = scene.support;
  for (int r = 0, pair = 0; r < scene.robot_count; ++r) {
    Position<T, Axes> at;
    Position<T, Axes> before;
    for_axes<Axes>([&](int a) {
      at.axis[a] = point[scene.robots[r].position[a]];
      if constexpr (Swept) before.axis[a] = point[scene.slot_before(scene.robots[r].position[a])];
    });
    for (int o = 0; o < scene.obstacle_count; ++o, ++pair) {
      for (int l = 0; l < support; ++l) {
        const int plane = (pair * support + l) * kSize;
        Real<T> value = tangents[plane + Axes];
        for_axes<Axes>([&](int a) {
          value = mul_add(tangents[plane + a], at.axis[a], value);
          if constexpr (Swept)
            value = mul_add(tangents[plane + Axes + 1 + a], before.axis[a], value);
        });
        const Real<T> known = g[l];
        g.set(l, select(value > known, value, known));
        pairs.set(l, select(value > known, static_cast<double>(pair), pairs[l]));
      }
    }
  }
}

/// The bound at `point` for each support point, and the pair that gives it (-1 for none).
/// `tangents[i]` may differ from lane to lane, or be shared.
template <Team T, class Tangents>
DRMPC_KERNEL void evaluate_tangents(const Scene& scene, Tangents tangents, LaneArray<T> point,
                                    LaneArray<T> g, LaneArray<T> pairs) {
  const double least = scene.measure == Measure::kPenetration && scene.obstacle_count > 0
                           ? scene.clearance
                           : -kInfinity;
  for (int l = 0, support = scene.support; l < support; ++l) {
    g.set(l, least);
    pairs.set(l, -1.0);
  }
  scene.with_layout<T>([&]<int Axes, bool Swept>() {
    raise_to_planes<Axes, Swept>(scene, tangents, point, g, pairs);
  });
}

/// Adds the gradient of the bound's weighted sum.
template <Team T>
DRMPC_KERNEL void add_tangent_gradient(const Scene& scene, LaneArray<T> tangents,
                                       LaneArray<T> pairs, LaneArray<T> weights,
                                       LaneArray<T> gradient) {
  const int size = plane_size<T>(scene);
  for (int pair = 0; pair < scene.robot_count * scene.obstacle_count; ++pair) {
    const Robot& robot = scene.robots[pair / scene.obstacle_count];
    for (int entry = 0; entry < size; ++entry) {
      if (entry == scene.axes) continue;
      const int slot = entry < scene.axes
                           ? robot.position[entry]
                           : scene.slot_before(robot.position[entry - scene.axes - 1]);
      Real<T> sum = gradient[slot];
      for (int l = 0; l < scene.support; ++l) {
        const Real<T> weight = select(pairs[l] == static_cast<double>(pair), weights[l], 0.0);
        sum = mul_add(weight, tangents[(pair * scene.support + l) * size + entry], sum);
      }
      gradient.set(slot, sum);
    }
  }
}

}  // namespace drmpc
