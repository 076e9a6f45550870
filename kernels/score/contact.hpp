// Whether two robots touch, at a step of a trajectory or on the segment between two.
#pragma once

#include "kernels/core/path.hpp"
#include "kernels/model/scene.hpp"

namespace drmpc {

/// The least distance between two robots on each of a run of segments, before their radii are taken
/// off.
template <Team T>
DRMPC_KERNEL Real<T> least_distance(T team, const Scene& scene, const Robot& one,
                                    const Robot& other, Path path, int first) {
  const auto place = [&](const Robot& robot, int t) {
    Position<T, 3> at;
    unrolled<3>(
        [&](int a) { at.axis[a] = a < scene.axes ? path.load(team, t, robot.position[a]) : 0.0; });
    return at;
  };
  const auto less = [](const Position<T, 3>& a, const Position<T, 3>& b) {
    return moved(a, b, Real<T>(-1.0));
  };
  if (scene.has_bodies) {
    const auto motion = [&](const Robot& robot) {
      return scene.motion_of(robot, place(robot, first),
                             less(place(robot, first + 1), place(robot, first)));
    };
    const BodyPair<T> pair{motion(one), motion(other)};
    return pair.separation(pair.closest_fraction()).distance;
  }
  return distance_to_segment(less(place(one, first), place(other, first)),
                             less(place(one, first + 1), place(other, first + 1)));
}

template <Team T>
DRMPC_STAGE bool do_robots_touch(T team, const Scene& scene, int robots, Path path) {
  Mask<T> touch = team.lane() < 0.0;
  for (int first = 0; first + 1 < path.count; first += T::width) {
    for (int i = 0; i < robots; ++i) {
      for (int j = 0; j < i; ++j) {
        const Robot& one = scene.robots[i];
        const Robot& other = scene.robots[j];
        touch = touch ||
                (least_distance(team, scene, one, other, path, first) <= one.radius + other.radius);
      }
    }
  }
  return team.any(touch);
}

}  // namespace drmpc
