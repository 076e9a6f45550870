// The homotopy classes an unsafe state p, all of them. Along each axis of a frame at p, a ray goes
// both ways to the edge of the minorant's convex unsafe set. The polytope of those points is
// unsafe, so with t for the move from p in that frame, every safe state has
//
//   sum_i |t_i| / radius_i(the sign of t_i) >= 1.
//
// For each choice of signs that is linear: it is Tuy's concavity cut (1964) for that orthant.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// The most states that one disjunction may move.
inline constexpr int kMostAxes = 12;

struct Disjunction {
  struct Axis {
    double direction[kMostAxes];  ///< Of unit length.
    double radii[2];              ///< Forwards, and backwards.
    /// If the polytope is much wider than any cheap plan can move, that move. Going further is then
    /// a branch for each sign, which saves doubling all the others. Otherwise 0.
    double reach;
  };

  Axis axes[kMostAxes];
  double centre[kMostAxes];
  int rows[kMostAxes];
  int reads[kMostAxes];
  int size;
  int branches;
  int branch;  ///< The one in hand.

  /// Calls `visit(weights, bound)` for each constraint, weights . rows <= bound, of that branch.
  /// `weights` is scratch for each axis.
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
