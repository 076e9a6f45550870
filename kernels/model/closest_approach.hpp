// The closest approach of a moving point to a convex shape: the r in [0, 1] at which  from + r move
// has the least signed distance. That distance is convex in r, so the best r on the whole line is
// clamped to [0, 1].
#pragma once

#include "kernels/model/shapes.hpp"

namespace drmpc {

template <Team T>
struct Approach {
  Real<T> fraction;  ///< r
  /// Set only where the segment is known to meet the shape, even one with no thickness.
  Mask<T> crosses;
};

template <Team T>
DRMPC_KERNEL Approach<T> within_the_segment(Real<T> fraction, Mask<T> line_crosses) {
  return {lesser(greater(fraction, 0.0), 1.0),
          line_crosses && (fraction >= 0.0) && (fraction <= 1.0)};
}

template <Team T, int Axes>
DRMPC_KERNEL Real<T> dot(const Position<T, Axes>& a, const Position<T, Axes>& b) {
  Real<T> sum = 0.0;
  unrolled<Axes>([&](int i) { sum = mul_add(a.axis[i], b.axis[i], sum); });
  return sum;
}

template <Team T, int Axes>
DRMPC_KERNEL Position<T, Axes> moved(Position<T, Axes> from, const Position<T, Axes>& move,
                                     Real<T> fraction) {
  unrolled<Axes>([&](int a) { from.axis[a] = mul_add(fraction, move.axis[a], from.axis[a]); });
  return from;
}

/// The r at which the whole line is nearest to the origin.
template <Team T, int Axes>
DRMPC_KERNEL Real<T> nearest_fraction(const Position<T, Axes>& from,
                                      const Position<T, Axes>& move) {
  return dot(from, move) * (-1.0 / (dot(move, move) + kTiny));  // Loops can hoist the quotient.
}

/// The distance from the origin to the segment between two points.
template <Team T>
DRMPC_KERNEL Real<T> distance_to_segment(const Position<T, 3>& from, const Position<T, 3>& to) {
  const Position<T, 3> move = moved(to, from, Real<T>(-1.0));
  const Position<T, 3> nearest =
      moved(from, move, lesser(greater(nearest_fraction(from, move), 0.0), 1.0));
  return square_root(dot(nearest, nearest));
}

/// Inside a box the distance is the largest of a falling and a rising line for each axis. Those two
/// envelopes cross at  max_i min_j  of where falling line i crosses rising line j.
template <Team T, int Axes>
DRMPC_KERNEL Real<T> deepest_fraction(const double* half, const Position<T, Axes>& from,
                                      const Position<T, Axes>& move) {
  Position<T, Axes> ahead;
  unrolled<Axes>(
      [&](int a) { ahead.axis[a] = select(move.axis[a] < 0.0, -from.axis[a], from.axis[a]); });
  Real<T> fraction = -kInfinity;
  unrolled<Axes>([&](int i) {
    Real<T> first = kInfinity;
    unrolled<Axes>([&](int j) {
      const Real<T> speed = magnitude(move.axis[i]) + magnitude(move.axis[j]) + kTiny;
      first = lesser(first, ((half[j] - half[i]) - (ahead.axis[i] + ahead.axis[j])) / speed);
    });
    fraction = greater(fraction, first);
  });
  return fraction;
}

/// A line that misses a convex shape in the plane is nearest to the corner that reaches furthest
/// towards it.
template <Team T>
DRMPC_KERNEL Approach<T> box_approach(const double* half, const Position<T, 2>& from,
                                      const Position<T, 2>& move) {
  if (half[0] + half[1] == 0)
    return within_the_segment<T>(nearest_fraction(from, move), T::lane() < 0.0);
  const Real<T> side = mul_add(from.axis[0], move.axis[1], -from.axis[1] * move.axis[0]);
  const Real<T> reach =
      mul_add(magnitude(move.axis[1]), half[0], magnitude(move.axis[0]) * half[1]);
  const Position<T, 2> from_corner{
      {from.axis[0] - select(side * move.axis[1] > 0.0, half[0], -half[0]),
       from.axis[1] - select(side * move.axis[0] < 0.0, half[1], -half[1])}};
  Real<T> past = -kInfinity;      // How far beyond the box the segment begins.
  Real<T> short_of = -kInfinity;  // How far before the box it ends.
  unrolled<2>([&](int a) {
    const Real<T> ahead = select(move.axis[a] < 0.0, -from.axis[a], from.axis[a]);
    past = greater(past, ahead - half[a]);
    short_of = greater(short_of, -half[a] - ahead - magnitude(move.axis[a]));
  });
  const Mask<T> line_crosses = magnitude(side) < reach;
  const Mask<T> crosses = line_crosses && (greater(past, short_of) <= 0.0);
  const Real<T> fraction =
      select(line_crosses, select(past > 0.0, 0.0, 1.0), nearest_fraction(from_corner, move));
  return within_the_segment<T>(
      T::any(crosses) ? select(crosses, deepest_fraction(half, from, move), fraction) : fraction,
      crosses);
}

/// In space, the slope of the squared distance is linear in r between the planes of the faces.
template <Team T>
DRMPC_KERNEL Approach<T> box_approach(const double* half, const Position<T, 3>& from,
                                      const Position<T, 3>& move) {
  const Mask<T> none = T::lane() < 0.0;
  if (half[0] + half[1] + half[2] == 0)
    return within_the_segment<T>(nearest_fraction(from, move), none);
  const auto slope_at = [&](Real<T> fraction) {
    Position<T, 3> outside = moved(from, move, fraction);
    unrolled<3>([&](int a) {
      outside.axis[a] = outside.axis[a] - lesser(greater(outside.axis[a], -half[a]), half[a]);
    });
    return dot(outside, move);
  };
  Real<T> low = 0.0;
  Real<T> high = 1.0;
  Real<T> enters = 0.0;
  Real<T> leaves = 1.0;
  unrolled<3>([&](int a) {
    const Real<T> speed = select(magnitude(move.axis[a]) < kTiny, kTiny, move.axis[a]);
    const Real<T> planes[2]{(half[a] - from.axis[a]) / speed, (-half[a] - from.axis[a]) / speed};
    enters = greater(enters, lesser(planes[0], planes[1]));
    leaves = lesser(leaves, greater(planes[0], planes[1]));
    for (const Real<T>& plane : planes) {
      const Mask<T> falls = slope_at(plane) < 0.0;
      low = select(falls && (plane > low) && (plane < high), plane, low);
      high = select(!falls && (plane > low) && (plane < high), plane, high);
    }
  });
  const Real<T> at_low = slope_at(low);
  const Real<T> at_high = slope_at(high);
  const Real<T> part =
      select(at_low < 0.0, select(at_high > 0.0, at_low / (at_low - at_high), 1.0), 0.0);
  const Mask<T> crosses = enters <= leaves;
  return {select(crosses, lesser(greater(deepest_fraction(half, from, move), 0.0), 1.0),
                 mul_add(part, high - low, low)),
          crosses};
}

/// Inside a polygon, the signed distance is the largest of one linear function of r for each edge.
/// The search keeps a falling and a rising line, and replaces one of them by the line that is
/// highest where they cross.
template <Team T>
DRMPC_STAGE Real<T> deepest_fraction(const Edge* edges, int count, Position<T, 2> from,
                                     Position<T, 2> move) {
  struct Line {
    Real<T> offset;
    Real<T> slope;
  };
  const auto pick = [](Mask<T> lanes, const Line& yes, const Line& no) {
    return Line{select(lanes, yes.offset, no.offset), select(lanes, yes.slope, no.slope)};
  };
  const auto highest_at = [&](Real<T> fraction) {
    Line highest{-kInfinity, 0.0};
    for (int e = 0; e < count; ++e) {
      const Edge& edge = edges[e];
      const Position<T, 2> normal{{edge.direction[1], -edge.direction[0]}};
      const Position<T, 2> offset{{from.axis[0] - edge.start[0], from.axis[1] - edge.start[1]}};
      const Line line{dot(normal, offset), dot(normal, move)};
      highest = pick(mul_add(fraction, line.slope, line.offset) >
                         mul_add(fraction, highest.slope, highest.offset),
                     line, highest);
    }
    return highest;
  };
  Line falling = highest_at(0.0);
  Line rising = highest_at(1.0);
  Mask<T> open = (falling.slope < 0.0) && (rising.slope > 0.0);
  Real<T> fraction = select(falling.slope < 0.0, 1.0, 0.0);
  for (int pass = 0; pass < count && T::any(open); ++pass) {
    fraction =
        select(open, (falling.offset - rising.offset) / (rising.slope - falling.slope), fraction);
    const Line line = highest_at(fraction);
    open = open && (line.slope > falling.slope) && (line.slope < rising.slope);
    falling = pick(line.slope < 0.0, line, falling);
    rising = pick(line.slope < 0.0, rising, line);
  }
  return fraction;
}

template <Team T>
DRMPC_KERNEL Approach<T> polygon_approach(const Edge* edges, int count, const Position<T, 2>& from,
                                          const Position<T, 2>& move) {
  Real<T> leftmost = -kInfinity;
  Real<T> rightmost = kInfinity;
  Real<T> least = kInfinity;
  Real<T> along = 0.0;
  for (int e = 0; e < count; ++e) {
    const Position<T, 2> corner{
        {edges[e].start[0] - from.axis[0], edges[e].start[1] - from.axis[1]}};
    const Real<T> side = mul_add(move.axis[0], corner.axis[1], -move.axis[1] * corner.axis[0]);
    leftmost = greater(leftmost, side);
    rightmost = lesser(rightmost, side);
    along = select(magnitude(side) < least, dot(corner, move), along);
    least = lesser(least, magnitude(side));
  }
  const Real<T> fraction = lesser(greater(along / (dot(move, move) + kTiny), 0.0), 1.0);
  const Mask<T> crosses = (leftmost > 0.0) && (rightmost < 0.0);
  if (!T::any(crosses)) return {fraction, crosses};
  // If the line meets the polygon but the segment does not, `deepest` is the nearer end, 0 or 1.
  const Real<T> deepest = deepest_fraction(edges, count, from, move);
  return {select(crosses, deepest, fraction), crosses && (deepest > 0.0) && (deepest < 1.0)};
}

}  // namespace drmpc
