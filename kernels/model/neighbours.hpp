// The paths that the agents of a fleet have announced. Each runs from time 0, and waits at its end.
#pragma once

#include "kernels/core/path.hpp"
#include "kernels/core/workspace.hpp"
#include "kernels/model/closest_approach.hpp"

namespace drmpc {

/// The most other agents that one search steers round.
inline constexpr int kMostActiveNeighbours = 16;

/// A robot's positions along a path.
struct PositionPath : Path {
  const int* position;  ///< The entry of a point for each axis; or null if they come in order.
  int axes;

  DRMPC_INLINE int entry(int axis) const { return position == nullptr ? axis : position[axis]; }

  /// The least of its coordinates on an axis, each times `sign`.
  DRMPC_INLINE double least(int axis, double sign) const {
    double value = kInfinity;
    for (int t = 0; t < count; ++t) value = lesser(sign * points[t * stride + entry(axis)], value);
    return value;
  }
};

/// The least distance between `own` and `other`, which starts at time 0. It is taken up to the end
/// of `own`, or for all time if `own` then `waits` there.
template <Team T>
DRMPC_STAGE double closest_pass(T team, PositionPath own, PositionPath other, bool swept,
                                bool waits) {
  const int points = waits ? greater(own.count, other.count - own.time) : own.count;
  const auto apart = [&](int first) {
    Position<T, 3> gap;
    unrolled<3>([&](int a) {
      gap.axis[a] = a < own.axes ? own.load(team, first, own.entry(a)) -
                                       other.load(team, own.time + first, other.entry(a))
                                 : 0.0;
    });
    return gap;
  };
  return find_minimum(team, swept ? greater(points - 1, 1) : points,
                      [&](int first) {
                        const Position<T, 3> gap = apart(first);
                        return swept ? distance_to_segment(gap, apart(first + 1))
                                     : square_root(dot(gap, gap));
                      })
      .value;
}

struct AnnouncedPaths {
  int count;
  int stride;    ///< `count`, padded.
  int capacity;  ///< The most steps of one path.
  int axes;
  double* places;  ///< [track][capacity][axes]
  int* lengths;    ///< 0 where there is no path.
  double* boxes;   ///< Bounding boxes, as [axis][the least, then minus the most][stride].

  DRMPC_INLINE double* start_of(std::ptrdiff_t track) const {
    return places + track * capacity * axes;
  }
  DRMPC_INLINE PositionPath operator[](int track) const {
    return {{start_of(track), axes, lengths[track]}, nullptr, axes};
  }

  template <Team T>
  DRMPC_STAGE void announce(T team, int track, PositionPath positions) const {
    assert(positions.count <= capacity && positions.time == 0);
    for_each(team, positions.count * axes, [&](int i) {
      start_of(track)[i] =
          positions.points[i / axes * positions.stride + positions.entry(i % axes)];
    });
    for_each(team, 2 * axes, [&](int side) {
      boxes[side * stride + track] = positions.least(side / 2, side % 2 == 0 ? 1 : -1);
      if (side == 0) lengths[track] = positions.count;
    });
  }

  /// The first track after `last`, and other than `own`, that passes within `reach` of `positions`;
  /// or -1.
  template <Team T>
  DRMPC_STAGE int next_within(T team, int last, int own, PositionPath positions, double reach,
                              bool swept, bool waits) const {
    double sides[2 * kMaxAxes];
    unrolled<2 * kMaxAxes>([&](int side) {
      sides[side] = side < 2 * axes ? reach - positions.least(side / 2, side % 2 == 0 ? -1 : 1) : 0;
    });
    for (int first = (last + 1) / T::width * T::width; first < count; first += T::width) {
      Mask<T> near = lanes_below(team, first, count) && !lanes_below(team, first, last + 1);
      unrolled<2 * kMaxAxes>([&](int side) {
        if (side < 2 * axes)
          near = near && (team.load(boxes + side * stride + first) <= sides[side]);
      });
      while (team.any(near)) {
        const int track = first + first_lane(team, near);
        if (track != own && closest_pass(team, positions, (*this)[track], swept, waits) < reach)
          return track;
        near = near && !lanes_below(team, first, track + 1);
      }
    }
    return -1;
  }
};

inline AnnouncedPaths lay_out_announced_paths(int count, int capacity, int axes, int lanes,
                                              Workspace& memory) {
  const int stride = round_up(count, lanes);
  return {count,
          stride,
          capacity,
          axes,
          memory.take(count, std::size_t{1} * capacity * axes),
          memory.take<int>(count),
          memory.take(2 * axes, stride)};
}

/// The announced paths as one agent sees them, during a plan.
struct Neighbours {
  AnnouncedPaths announced;
  const int* position;
  double least_distance;  ///< The least distance between two agents' positions.
  int own;
  bool swept;
  /// The first track that blocked a plan but was not an obstacle in the search.
  int violating_agent = -1;

  DRMPC_INLINE PositionPath positions(Path path) const { return {path, position, announced.axes}; }

  /// A track that is too close to the path; or -1.
  template <Team T>
  DRMPC_KERNEL int conflict(T team, Path path, bool waits) const {
    return announced.next_within(team, -1, own, positions(path), least_distance, swept, waits);
  }
};

}  // namespace drmpc
