// Signed distance to a convex shape at the origin: negative inside.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

inline constexpr int kMaxAxes = 3;

template <Team T, int Axes>
struct Position {
  Real<T> axis[Axes];
};

/// A distance and, if asked for, its gradient (a subgradient at a kink).
template <Team T, int Axes>
struct Separation {
  Real<T> distance;
  Position<T, Axes> normal;
};

/// A box of half-widths `half`. A ball is a box of no size, with a radius taken off its distance.
template <bool WithNormal, Team T, int Axes>
DRMPC_KERNEL Separation<T, Axes> box_separation(const double* half, const Position<T, Axes>& at) {
  Real<T> excess[Axes];
  Real<T> squared = 0.0;
  Real<T> deepest = -kInfinity;
  unrolled<Axes>([&](int a) {
    excess[a] = magnitude(at.axis[a]) - half[a];
    const Real<T> outside = greater(0.0, excess[a]);
    squared = mul_add(outside, outside, squared);
    deepest = greater(deepest, excess[a]);
  });
  const Real<T> length = square_root(squared);
  Separation<T, Axes> result{length + lesser(0.0, deepest), {}};
  if constexpr (WithNormal) {
    const Real<T> inverse = 1.0 / length;
    Real<T> unclaimed = 1.0;  // Inside, the nearest face takes the whole normal.
    unrolled<Axes>([&](int a) {
      const Real<T> face = select(excess[a] == deepest, unclaimed, 0.0);
      unclaimed = unclaimed - face;
      const Real<T> size = select(length > 0.0, greater(0.0, excess[a]) * inverse, face);
      result.normal.axis[a] = select(at.axis[a] < 0.0, -size, size);
    });
  }
  return result;
}

/// One edge of a convex polygon that runs anticlockwise.
struct Edge {
  double start[2];
  double direction[2];  ///< Of unit length.
  double length;
};

template <bool WithNormal, Team T>
DRMPC_KERNEL Separation<T, 2> polygon_separation(const Edge* edges, int count,
                                                 const Position<T, 2>& at) {
  Separation<T, 2> face{-kInfinity, {}};  // The edge's line that the point is furthest outside.
  // The nearest boundary point, with its distance squared.
  Separation<T, 2> nearest{kInfinity, {}};
  for (int e = 0; e < count; ++e) {
    const Edge& edge = edges[e];
    const double dx = edge.direction[0];
    const double dy = edge.direction[1];
    const Real<T> x = at.axis[0] - edge.start[0];
    const Real<T> y = at.axis[1] - edge.start[1];
    const Real<T> across = mul_add(x, dy, y * -dx);
    const Real<T> along = mul_add(x, dx, y * dy);
    const Real<T> beyond = along - lesser(edge.length, greater(0.0, along));
    const Real<T> squared = mul_add(across, across, beyond * beyond);
    if constexpr (WithNormal) {
      const Mask<T> further = across > face.distance;
      face.normal.axis[0] = select(further, dy, face.normal.axis[0]);
      face.normal.axis[1] = select(further, -dx, face.normal.axis[1]);
      const Mask<T> nearer = squared < nearest.distance;
      Real<T>* offset = nearest.normal.axis;
      offset[0] = select(nearer, mul_add(across, dy, beyond * dx), offset[0]);
      offset[1] = select(nearer, mul_add(across, -dx, beyond * dy), offset[1]);
    }
    face.distance = greater(face.distance, across);
    nearest.distance = lesser(nearest.distance, squared);
  }
  const Real<T> length = square_root(nearest.distance);
  const Mask<T> outside = (face.distance > 0.0) && (length > 0.0);
  Separation<T, 2> result{select(outside, length, face.distance), {}};
  if constexpr (WithNormal) {
    unrolled<2>([&](int a) {
      result.normal.axis[a] = select(outside, nearest.normal.axis[a] / length, face.normal.axis[a]);
    });
  }
  return result;
}

}  // namespace drmpc
