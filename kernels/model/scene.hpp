// Robots among obstacles, as a constraint: g is `clearance - measure` for the closest pair.
#pragma once

#include <cstdint>

#include "kernels/model/shapes.hpp"

namespace drmpc {

enum class Measure : std::uint8_t { kDistance, kSignedDistance, kPenetration };

struct Robot {
  int position[kMaxAxes + 1];  ///< Indices of states. The spare one leaves no unset bytes to copy.
  double radius;
};

struct Obstacle {
  double half[kMaxAxes];  ///< Of a box.
  double radius;          ///< Of a ball.
  int first_edge;         ///< Of a polygon, in `Scene::edges`.
  int edge_count;
  double velocity[kMaxAxes];
  /// A box outside which a point robot has g <= delta for every support point.
  double zone_centre[kMaxAxes];
  double zone_half[kMaxAxes];
};

struct Scene {
  int axes;  ///< 2 or 3.
  int support;
  int robot_count;
  int obstacle_count;
  int time_slot;  ///< Where a point holds the time. Only a `moving` scene reads it.
  bool moving;
  const Robot* robots;
  const Obstacle* obstacles;
  const Edge* edges;
  const double* places;  ///< [obstacle][support][axis]: where the shape's origin stands.
  Measure measure;
  double clearance;

  /// A position as seen from `obstacle`, which has travelled since time 0.
  template <Team T>
  DRMPC_KERNEL Real<T> relative(LaneArray<T> point, const Robot& robot, const Obstacle& obstacle,
                                int axis) const {
    const Real<T> position = point[robot.position[axis]];
    return moving ? mul_add(point[time_slot], -obstacle.velocity[axis], position) : position;
  }

  /// False in the lanes where `robot` is outside every zone.
  template <Team T>
  DRMPC_KERNEL Mask<T> is_near(LaneArray<T> point, const Robot& robot) const {
    Real<T> nearest = kInfinity;
    for (int o = 0; o < obstacle_count; ++o) {
      Real<T> outside = -kInfinity;
      for (int a = 0; a < axes; ++a) {
        const Real<T> offset =
            relative(point, robot, obstacles[o], a) - obstacles[o].zone_centre[a];
        outside = greater(outside, magnitude(offset) - obstacles[o].zone_half[a]);
      }
      nearest = lesser(nearest, outside);
    }
    return !(nearest > robot.radius);
  }

  /// False in the lanes that are safe under any law, as far as a cheap test can tell.
  template <Team T>
  DRMPC_KERNEL Mask<T> may_bind(T team, LaneArray<T> point) const {
    Mask<T> near = team.lane() < 0.0;
    for (int r = 0; r < robot_count; ++r) near = near || is_near(point, robots[r]);
    return near;
  }

  /// The least gap between a robot and an obstacle at each support point. 0 or less is a collision.
  template <Team T>
  DRMPC_STAGE void find_gaps(LaneArray<T> point, LaneArray<T> gaps) const {
    for (int l = 0; l < support; ++l) gaps.set(l, kInfinity);
    for_separations<false>(point, [&](int /*pair*/, int l, const auto& /*at*/, const auto& apart) {
      gaps.set(l, lesser(gaps[l], apart.distance));
    });
  }

  template <class Value>
  DRMPC_KERNEL Value g_of_gap(Value gap) const {
    if (measure == Measure::kDistance) return clearance - greater(0.0, gap);
    return clearance - (measure == Measure::kPenetration ? lesser(0.0, gap) : gap);
  }

  /// Calls `visit(pair, l, robot's position, separation)` for each pair and support point, with
  /// both radii taken off the distance. Pairs are numbered robot by robot.
  template <bool WithNormal, Team T, class Visit>
  DRMPC_KERNEL void for_separations(LaneArray<T> point, Visit visit) const {
    if (axes == 2) {
      for_separations_in<2, WithNormal>(point, visit);
    } else {
      for_separations_in<3, WithNormal>(point, visit);
    }
  }

 private:
  template <int Axes, bool WithNormal, Team T, class Visit>
  DRMPC_KERNEL void for_separations_in(LaneArray<T> point, Visit visit) const {
    for (int r = 0; r < robot_count; ++r) {
      Position<T, Axes> at;
      for_axes<Axes>([&](int a) { at.axis[a] = point[robots[r].position[a]]; });
      for (int o = 0; o < obstacle_count; ++o) {
        const Obstacle& obstacle = obstacles[o];
        const double radii = robots[r].radius + obstacle.radius;
        Position<T, Axes> seen;
        for_axes<Axes>([&](int a) { seen.axis[a] = relative(point, robots[r], obstacle, a); });
        for (int l = 0; l < support; ++l) {
          const double* place = places + (o * support + l) * Axes;
          Position<T, Axes> offset;
          for_axes<Axes>([&](int a) { offset.axis[a] = seen.axis[a] - place[a]; });
          Separation<T, Axes> apart = separation<WithNormal>(obstacle, offset);
          apart.distance = apart.distance - radii;
          visit(r * obstacle_count + o, l, at, apart);
        }
      }
    }
  }

  template <bool WithNormal, Team T, int Axes>
  DRMPC_KERNEL Separation<T, Axes> separation(const Obstacle& obstacle,
                                              const Position<T, Axes>& offset) const {
    if constexpr (Axes == 2) {
      if (obstacle.edge_count > 0) {
        return polygon_separation<WithNormal>(edges + obstacle.first_edge, obstacle.edge_count,
                                              offset);
      }
    }
    return box_separation<WithNormal>(obstacle.half, offset);
  }
};

}  // namespace drmpc
