// A disjunction that covers every safe state around an unsafe state p. Along each axis of a frame
// at p, rays go in both directions to the edge of the minorant's convex unsafe set. The polytope of
// their ends is unsafe. So with t for the move from p in that frame, every safe state has
//
//   sum_i |t_i| / radius_i(the sign of t_i) >= 1.
//
// For each choice of signs this is linear: it is Tuy's concavity cut (1964) for that orthant.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// The most states that one disjunction may move.
inline constexpr int kMostAxes = 12;

struct Disjunction {
  struct Axis {
    double direction[kMostAxes];  ///< Of unit length.
    double radii[2];              ///< Forwards, and backwards.
    /// The furthest that any cheap plan can move along the axis, if the polytope is much wider than
    /// that; otherwise 0. Moving further then takes one branch for each sign, where another axis of
    /// the orthants would double their number.
    double reach;
  };

  Axis axes[kMostAxes];
  double centre[kMostAxes];
  int rows[kMostAxes];
  int reads[kMostAxes];
  int size;
  int branches;
  int branch;  ///< The index of the branch in hand.

  /// Calls `visit(weights, bound)` for each constraint, weights . rows <= bound, of the branch in
  /// hand. `weights` is scratch, with an entry for each axis.
  template <Team T, class Visit>
  DRMPC_KERNEL void for_constraints(T team, double* weights, Visit visit) const {
    // sum_i factor(i) t_i >= least
    const auto require = [&](auto factor, double least) {
      for_each(team, size, [&](int c) {
        weights[c] = 0;
        for (int i = 0; i < size; ++i) weights[c] -= factor(i) * axes[i].direction[c];
      });
      double bound = -least;
      for (int c = 0; c < size; ++c) bound += weights[c] * centre[c];
      visit(weights, bound);
    };
    int signs = branch;
    double least = 1;
    for (int j = 0; j < size; ++j) {
      if (axes[j].reach == 0) continue;
      if (signs < 2)
        return require([&](int i) { return i == j ? 1.0 - 2 * signs : 0; }, axes[j].reach);
      signs -= 2;
      least -= axes[j].reach / lesser(axes[j].radii[0], axes[j].radii[1]);
    }
    const auto side = [&](int i) {
      int bit = 0;
      for (int j = 0; j < i; ++j) bit += axes[j].reach == 0 ? 1 : 0;
      return signs / (1 << bit) % 2;
    };
    double shortest = kInfinity;  // It scales the cut to about unit length.
    for (int i = 0; i < size; ++i)
      shortest = axes[i].reach == 0 ? lesser(shortest, axes[i].radii[side(i)]) : shortest;
    require(
        [&](int i) {
          return axes[i].reach == 0 ? (1 - 2 * side(i)) * shortest / axes[i].radii[side(i)] : 0;
        },
        shortest < kInfinity ? least * shortest : least);
    for (int j = 0; j < size; ++j) {
      if (axes[j].reach == 0) require([&](int i) { return i == j ? 1.0 - 2 * side(j) : 0; }, 0);
    }
  }
};

}  // namespace drmpc
