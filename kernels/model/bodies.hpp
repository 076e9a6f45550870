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
  DRMPC_KERNEL Position<T, 2> turned(const Position<T, 2>& own) const {
    return turned(own.axis[0], own.axis[1]);
  }
  DRMPC_KERNEL Position<T, 2> place(const Position<T, 2>& own) const {
    return moved(at, turned(own), Real<T>(1.0));
  }
  DRMPC_KERNEL Position<T, 2> corner(const Edge& edge) const {
    return place({{edge.start[0], edge.start[1]}});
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
    const Position<T, 2> own = Pose<T>{at.at, at.cosine, -at.sine}.turned(direction);
    Real<T> least = kInfinity;
    for (int e = 0; e < outline.count; ++e) {
      const double* corner = outline.edges[e].start;
      least = lesser(least, mul_add(own.axis[0], corner[0], own.axis[1] * corner[1]));
    }
    return least + dot(direction, at.at);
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

  /// What the corners of one body show of its distance from the edges of the other, in the frame of
  /// the corners.
  struct Witness {
    Real<T> face = -kInfinity;  ///< How far the corners all lie outside one edge, at the most.
    Position<T, 2> face_direction{};
    Real<T> squared = kInfinity;  ///< The least squared distance from a corner to an edge.
    Position<T, 2> corner{};
    Position<T, 2> foot{};  ///< The edge's nearest point to that corner.
  };

  /// `own` in the frame of `other`.
  DRMPC_KERNEL static Pose<T> seen_from(const Pose<T>& own, const Pose<T>& other) {
    const Pose<T> back{other.at, other.cosine, -other.sine};
    const Position<T, 2> axis = back.turned(own.cosine, own.sine);
    return {back.turned(own.at.axis[0] - other.at.axis[0], own.at.axis[1] - other.at.axis[1]),
            axis.axis[0], axis.axis[1]};
  }

  /// Tests each corner against each edge. `pose` is that of the edges' body in the frame of the
  /// corners' body, so each edge is turned once, and no corner is.
  DRMPC_KERNEL static Witness meet(const Outline& corners, const Outline& edges,
                                   const Pose<T>& pose) {
    Witness found;
    for (int e = 0; e < edges.count; ++e) {
      const Edge& edge = edges.edges[e];
      const Position<T, 2> start = pose.corner(edge);
      const Position<T, 2> along = pose.turned(edge.direction[0], edge.direction[1]);
      const Real<T> ahead_of_origin = -dot(start, along);
      const Real<T> across_of_origin =
          mul_add(start.axis[1], along.axis[0], -start.axis[0] * along.axis[1]);
      const Real<T> before = found.squared;
      Real<T> deepest = kInfinity;
      for_few(corners.count, [&](int c) {
        const double* corner = corners.edges[c].start;
        const Real<T> across =
            mul_add(along.axis[1], corner[0], mul_add(along.axis[0], -corner[1], across_of_origin));
        const Real<T> ahead =
            mul_add(along.axis[0], corner[0], mul_add(along.axis[1], corner[1], ahead_of_origin));
        const Real<T> beyond = ahead - lesser(edge.length, greater(0.0, ahead));
        const Real<T> squared = mul_add(across, across, beyond * beyond);
        deepest = lesser(across, deepest);
        unrolled<2>([&](int a) {
          found.corner.axis[a] = select(squared < found.squared, corner[a], found.corner.axis[a]);
        });
        found.squared = lesser(squared, found.squared);
      });
      const Real<T> ahead = dot(found.corner, along) + ahead_of_origin;
      const Position<T, 2> foot = moved(start, along, lesser(edge.length, greater(0.0, ahead)));
      unrolled<2>([&](int a) {
        found.foot.axis[a] = select(found.squared < before, foot.axis[a], found.foot.axis[a]);
        found.face_direction.axis[a] =
            select(deepest > found.face, along.axis[a], found.face_direction.axis[a]);
      });
      found.face = greater(deepest, found.face);
    }
    return found;
  }

  /// The contact of the corner and the edge that are nearest to each other. `own` is the pose of
  /// the corners' body, and the normal is not yet divided by the distance.
  DRMPC_KERNEL static Contact<T> nearest_contact(const Witness& found, const Pose<T>& own,
                                                 double sign) {
    const Position<T, 2> offset = moved(found.corner, found.foot, Real<T>(-1.0));
    return {{dot(offset, offset), own.turned(offset.axis[0] * sign, offset.axis[1] * sign)},
            own.place(found.corner)};
  }

  /// The contact of the edge that the corners lie furthest outside, with its deepest corner.
  DRMPC_KERNEL static Contact<T> face_contact(const Witness& found, const Outline& corners,
                                              const Pose<T>& own, double sign) {
    const Position<T, 2> out{{found.face_direction.axis[1], -found.face_direction.axis[0]}};
    Contact<T> deepest{{kInfinity, out}, out};
    for (int c = 0; c < corners.count; ++c) {
      const Position<T, 2> corner{{corners.edges[c].start[0], corners.edges[c].start[1]}};
      const Real<T> height = dot(corner, out);
      deepest.take(height < deepest.distance, {{height, out}, corner});
    }
    return {{found.face, own.turned(out.axis[0] * sign, out.axis[1] * sign)},
            own.place(deepest.point)};
  }

  DRMPC_STAGE Contact<T> contact(const Pose<T>& one, const Pose<T>& other) const {
    const Witness of_first = meet(first.outline, second.outline, seen_from(other, one));
    const Witness of_second = meet(second.outline, first.outline, seen_from(one, other));
    Contact<T> met = nearest_contact(of_first, one, 1);
    met.take(of_second.squared < of_first.squared, nearest_contact(of_second, other, -1));
    met.distance = square_root(met.distance);
    const Real<T> inverse = 1.0 / met.distance;
    unrolled<2>([&](int a) { met.normal.axis[a] = met.normal.axis[a] * inverse; });
    // Very near an edge, rounding hides the direction to it, and the edge's own normal is better.
    const Mask<T> touch =
        !((greater(of_first.face, of_second.face) > 0.0) && (met.distance > kMotionTolerance));
    if (!T::any(touch)) return met;
    Contact<T> face = face_contact(of_first, first.outline, one, 1);
    face.take(of_second.face > of_first.face, face_contact(of_second, second.outline, other, -1));
    met.take(touch, face);
    return met;
  }

  /// The distance, and its gradient in the first body's place and angle.
  DRMPC_STAGE Separation<T, 3> separation(Real<T> fraction) const {
    const Pose<T> one = first.pose(fraction);
    const Contact<T> met = contact(one, second.pose(fraction));
    return {met.distance, met.gradient(one.at)};
  }

  /// The fraction of the segment at which they are closest; or any fraction, if they stay further
  /// apart than `distant`. See `PeakSearch::is_thorough`.
  DRMPC_KERNEL Real<T> closest_fraction(double distant = kInfinity, bool is_thorough = true) const {
    return PeakSearch<T, BodyPair>{*this, kNan, -distant, is_thorough}.seek();
  }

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
