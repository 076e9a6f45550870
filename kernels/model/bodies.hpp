// The signed distance between two convex polygons that move and turn in the plane.
//
// Where they overlap, it is the largest over all edges of how far the other polygon lies outside
// that edge (the separating axis theorem). Otherwise it is the least distance from a corner to an
// edge.
#pragma once

#include "kernels/model/closest_approach.hpp"
#include "kernels/model/peak_search.hpp"
#include "kernels/model/program.hpp"

namespace drmpc {

/// A polygon in its own frame. A point is four edges of no length.
struct Outline {
  const Edge* edges;
  int count;
  double reach;  ///< The distance to its furthest corner if it turns, and otherwise 0.
};

template <Team T>
struct Pose {
  Position<T, 2> at;
  Real<T> cosine;
  Real<T> sine;

  DRMPC_KERNEL Position<T, 2> turned(Real<T> x, Real<T> y) const {
    return {{mul_add(cosine, x, -sine * y), mul_add(sine, x, cosine * y)}};
  }
  DRMPC_KERNEL Position<T, 2> corner(const Edge& edge) const {
    return moved(at, turned(edge.start[0], edge.start[1]), Real<T>(1.0));
  }
};

/// A body's motion along the segment from one step back to the step before. Its third axis is its
/// angle.
template <Team T>
struct Motion {
  Outline outline;
  Position<T, 3> end;
  Position<T, 3> move;

  DRMPC_KERNEL Pose<T> pose(Real<T> fraction) const {
    const Position<T, 3> now = moved(end, move, fraction);
    Pose<T> pose{{{now.axis[0], now.axis[1]}}, 1.0, 0.0};
    if (outline.reach == 0) return pose;
    pose.cosine = apply(Op::kCos, now.axis[2], now.axis[2]);
    pose.sine = apply(Op::kSin, now.axis[2], now.axis[2]);
    return pose;
  }

  /// The least projection of a corner on `direction`.
  DRMPC_KERNEL Real<T> lowest(const Position<T, 2>& direction, const Pose<T>& at) const {
    Real<T> least = kInfinity;
    for (int e = 0; e < outline.count; ++e)
      least = lesser(least, dot(direction, at.corner(outline.edges[e])));
    return least;
  }
};

/// Where two bodies are closest. The normal points from the second body to the first.
template <Team T>
struct Contact : Separation<T, 2> {
  Position<T, 2> point;  ///< Any point on the line of the normal.

  DRMPC_KERNEL void take(Mask<T> lanes, const Contact& other) {
    this->distance = select(lanes, other.distance, this->distance);
    unrolled<2>([&](int a) {
      this->normal.axis[a] = select(lanes, other.normal.axis[a], this->normal.axis[a]);
      point.axis[a] = select(lanes, other.point.axis[a], point.axis[a]);
    });
  }

  /// The gradient of the distance in the position and angle of a body that turns about `centre`.
  DRMPC_KERNEL Position<T, 3> gradient(const Position<T, 2>& centre) const {
    const Position<T, 2> arm = moved(point, centre, Real<T>(-1.0));
    const Real<T>* own = this->normal.axis;
    return {{own[0], own[1], mul_add(arm.axis[0], own[1], -arm.axis[1] * own[0])}};
  }
};

template <Team T>
struct BodyPair {
  static constexpr int kParts = 4;

  Motion<T> first;
  Motion<T> second;

  /// Tests the corners of one body against the edges of the other. `nearest` holds a squared
  /// distance, and a normal whose length is that distance.
  DRMPC_STAGE static void meet(const Outline& corners, const Pose<T>& own, const Outline& edges,
                               const Pose<T>& other, double sign, Contact<T>& face,
                               Contact<T>& nearest) {
    for (int e = 0; e < edges.count; ++e) {
      const Edge& edge = edges.edges[e];
      const Position<T, 2> start = other.corner(edge);
      const Position<T, 2> along = other.turned(edge.direction[0], edge.direction[1]);
      const Position<T, 2> out{{along.axis[1], -along.axis[0]}};
      const Position<T, 2> normal{{out.axis[0] * sign, out.axis[1] * sign}};
      Contact<T> deepest{{kInfinity, normal}, start};
      for (int c = 0; c < corners.count; ++c) {
        const Position<T, 2> corner = own.corner(corners.edges[c]);
        const Position<T, 2> offset = moved(corner, start, Real<T>(-1.0));
        const Real<T> across = dot(offset, out);
        const Real<T> ahead = dot(offset, along);
        const Real<T> beyond = ahead - lesser(edge.length, greater(0.0, ahead));
        const Real<T> squared = mul_add(across, across, beyond * beyond);
        deepest.take(across < deepest.distance, {{across, normal}, corner});
        const Position<T, 2> apart{{normal.axis[0] * across, normal.axis[1] * across}};
        nearest.take(squared < nearest.distance,
                     {{squared, moved(apart, along, beyond * sign)}, corner});
      }
      face.take(deepest.distance > face.distance, deepest);
    }
  }

  DRMPC_KERNEL Contact<T> contact(const Pose<T>& one, const Pose<T>& other) const {
    Contact<T> face{{-kInfinity, one.at}, one.at};
    Contact<T> nearest{{kInfinity, one.at}, one.at};
    meet(first.outline, one, second.outline, other, 1, face, nearest);
    meet(second.outline, other, first.outline, one, -1, face, nearest);
    nearest.distance = square_root(nearest.distance);
    unrolled<2>([&](int a) { nearest.normal.axis[a] = nearest.normal.axis[a] / nearest.distance; });
    face.take((face.distance > 0.0) && (nearest.distance > 0.0), nearest);
    return face;
  }

  /// The distance, and its gradient in the first body's place and angle.
  DRMPC_STAGE Separation<T, 3> separation(Real<T> fraction) const {
    const Pose<T> one = first.pose(fraction);
    const Contact<T> met = contact(one, second.pose(fraction));
    return {met.distance, met.gradient(one.at)};
  }

  /// The fraction of the segment at which they are closest.
  DRMPC_KERNEL Real<T> closest_fraction() const { return PeakSearch<T, BodyPair>{*this}.seek(); }

  // The rest is the `Curve` of a `PeakSearch`, whose value is minus the distance.

  DRMPC_KERNEL bool is_concave() const { return first.outline.reach + second.outline.reach == 0; }

  DRMPC_STAGE OnSegment<T> at(Real<T> fraction) const {
    const Pose<T> one = first.pose(fraction);
    const Pose<T> other = second.pose(fraction);
    const Contact<T> met = contact(one, other);
    return {fraction, -met.distance,
            dot(met.gradient(other.at), second.move) - dot(met.gradient(one.at), first.move)};
  }

  /// An upper bound on minus the distance over a stretch. The gap along any one direction is at
  /// most the distance. That gap would be least at an end of the stretch if corners moved in
  /// straight lines, so it is enough to allow for the bulge of their arcs.
  DRMPC_STAGE Real<T> upper(Real<T> from, Real<T> to) const {
    const Real<T> middle = (from + to) * 0.5;
    const Position<T, 2> normal = contact(first.pose(middle), second.pose(middle)).normal;
    const Position<T, 2> opposite{{-normal.axis[0], -normal.axis[1]}};
    const auto gap = [&](Real<T> fraction) {
      return first.lowest(normal, first.pose(fraction)) +
             second.lowest(opposite, second.pose(fraction));
    };
    const auto bulge = [&](const Motion<T>& body) {
      const Real<T> angle = body.move.axis[2] * (to - from);
      return angle * angle * (body.outline.reach / 8);
    };
    return bulge(first) + bulge(second) - lesser(gap(from), gap(to));
  }

  DRMPC_KERNEL static Real<T> margin(Real<T> best) {
    return mul_add(magnitude(best), 0.01, kHiddenGap);
  }
};

}  // namespace drmpc
