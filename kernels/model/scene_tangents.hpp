// A convex upper bound on a scene's g that is tight at one state, its anchor. The distance to a
// convex shape is convex, so it lies above its tangent plane, and whatever is safe under the bound
// is truly safe.
#pragma once

#include "kernels/model/scene.hpp"

namespace drmpc {

/// Numbers in one anchor's tangents: [pair][support][slope for each axis, then offset].
DRMPC_INLINE int tangent_size(const Scene& scene) {
  return scene.robot_count * scene.obstacle_count * scene.support * (scene.axes + 1);
}

template <Team T>
DRMPC_STAGE void take_tangents(const Scene& scene, LaneArray<T> anchor, LaneArray<T> tangents) {
  const auto take = [&]<int Axes>(int pair, int l, const Position<T, Axes>& at,
                                  const Separation<T, Axes>& apart) {
    // Under the plain distance g is flat, and at its highest, wherever the shapes overlap.
    const double flat_below = scene.measure == Measure::kDistance ? 0 : -kInfinity;
    const Mask<T> flat = apart.distance <= flat_below;
    const LaneArray<T> plane = tangents.from((pair * scene.support + l) * (Axes + 1));
    Real<T> offset = scene.clearance - select(flat, 0.0, apart.distance);
    for_axes<Axes>([&](int a) {
      const Real<T> normal = select(flat, 0.0, apart.normal.axis[a]);
      plane.set(a, -normal);
      offset = mul_add(normal, at.axis[a], offset);
    });
    plane.set(Axes, offset);
  };
  scene.for_separations<true>(anchor, take);
}

/// The bound at `point` for each support point, and the pair that gives it (-1 for none).
/// `tangents[i]` may differ from lane to lane, or be shared.
template <Team T, class Tangents>
DRMPC_KERNEL void evaluate_tangents(const Scene& scene, Tangents tangents, LaneArray<T> point,
                                    LaneArray<T> g, LaneArray<T> pairs) {
  const double least = scene.measure == Measure::kPenetration && scene.obstacle_count > 0
                           ? scene.clearance
                           : -kInfinity;
  const int axes = scene.axes;
  const int support = scene.support;
  for (int l = 0; l < support; ++l) {
    g.set(l, least);
    pairs.set(l, -1.0);
  }
  for (int pair = 0; pair < scene.robot_count * scene.obstacle_count; ++pair) {
    const Robot& robot = scene.robots[pair / scene.obstacle_count];
    const Real<T> x = point[robot.position[0]];
    const Real<T> y = point[robot.position[1]];
    const Real<T> last = point[robot.position[axes - 1]];
    for (int l = 0; l < support; ++l) {
      const int plane = (pair * support + l) * (axes + 1);
      Real<T> value = mul_add(tangents[plane], x, tangents[plane + axes]);
      value = mul_add(tangents[plane + 1], y, value);
      if (axes == 3) value = mul_add(tangents[plane + 2], last, value);
      const Mask<T> higher = value > g[l];
      g.set(l, select(higher, value, g[l]));
      pairs.set(l, select(higher, static_cast<double>(pair), pairs[l]));
    }
  }
}

/// Adds the gradient of the bound's weighted sum.
template <Team T>
DRMPC_KERNEL void add_tangent_gradient(const Scene& scene, LaneArray<T> tangents,
                                       LaneArray<T> pairs, LaneArray<T> weights,
                                       LaneArray<T> gradient) {
  for (int pair = 0; pair < scene.robot_count * scene.obstacle_count; ++pair) {
    const Robot& robot = scene.robots[pair / scene.obstacle_count];
    for (int a = 0; a < scene.axes; ++a) {
      Real<T> sum = gradient[robot.position[a]];
      for (int l = 0; l < scene.support; ++l) {
        const Real<T> weight = select(pairs[l] == static_cast<double>(pair), weights[l], 0.0);
        sum = mul_add(weight, tangents[(pair * scene.support + l) * (scene.axes + 1) + a], sum);
      }
      gradient.set(robot.position[a], sum);
    }
  }
}

}  // namespace drmpc
