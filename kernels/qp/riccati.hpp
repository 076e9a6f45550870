// An unconstrained linear-quadratic problem, by Riccati's recursion in the form that completes
// squares (Bertsekas, Dynamic Programming and Optimal Control). With p_k = (x_k, u_k, 1):
//
//   min sum_k p_k' C_k p_k   subject to   x_{k+1} = F_k p_k.
//
// Going backwards, each stage takes on the value of the next, and its inputs are eliminated from
// the last to the first. Each leaves a linear form v in the states, the inputs up to its own,
// and 1. The cost of any inputs is then (x_0, 1)' P_0 (x_0, 1) + sum v^2, so v = 0 is the optimal
// feedback.
#pragma once

#include "kernels/core/vectors.hpp"

namespace drmpc {

/// The data, which the recursion overwrites. Matrices have `width + 1` rows of `side` entries.
struct LqStages {
  int states;
  int width;         ///< States and inputs together.
  int side;          ///< `width + 1`, padded.
  double* dynamics;  ///< F_k, in the first `states` rows.
  double* costs;     ///< C_k. Afterwards each input's row is its form, and the others are P_k.
  double* product;   ///< Scratch: one matrix.

  DRMPC_INLINE double* dynamics_of(std::ptrdiff_t k) const {
    return dynamics + k * (width + 1) * side;
  }
  DRMPC_INLINE double* cost_of(std::ptrdiff_t k) const { return costs + k * (width + 1) * side; }
};

inline LqStages carve_lq_stages(int states, int width, int horizon, int lanes, Carver& memory) {
  const int side = round_up(width + 1, lanes);
  const int matrix = (width + 1) * side;
  return {states,
          width,
          side,
          memory.take(horizon, matrix),
          memory.take(horizon, matrix),
          memory.take(matrix)};
}

/// `accumulate`, for a vector of about a stage's length.
template <Team T, class Base, class Terms>
DRMPC_KERNEL void stage_sum(T team, int size, Base base, Terms terms, double* out) {
  accumulate<3>(team, size, base, terms, out);
}

/// Adds F' P F to stage k's cost, where F has a further row for the constant.
template <Team T>
DRMPC_KERNEL void add_next_value(T team, const LqStages& lq, int k) {
  const int states = lq.states;
  const int width = lq.width;
  const Columns dynamics{lq.dynamics_of(k), lq.side};
  const Columns product{lq.product, lq.side};
  for (int i = 0; i <= states; ++i) {
    const double* value = lq.cost_of(k + 1) + (i < states ? i : width) * lq.side;
    const auto terms = [&](auto add) {
      for (int j = 0; j < states; ++j) add(value[j], dynamics[j]);
    };
    stage_sum(team, width + 1, OneEntry<T>{width, value[width]}, terms, lq.product + i * lq.side);
  }
  for (int i = 0; i <= width; ++i) {
    double* row = lq.cost_of(k) + i * lq.side;
    const auto terms = [&](auto add) {
      for (int j = 0; j < states; ++j) add(dynamics[j][i], product[j]);
      if (i == width) add(1.0, product[states]);
    };
    stage_sum(team, width + 1, Stored<T>{row}, terms, row);
  }
}

/// Takes the recursion back through stage k of `horizon`. The curvature of entry j of the point, if
/// it is an input, is taken to be at least `least_curvature(j)`.
template <Team T, class Floor>
DRMPC_KERNEL void riccati_step(T team, const LqStages& lq, int k, int horizon,
                               Floor least_curvature) {
  assert(k >= 0 && k < horizon && lq.side % T::width == 0);
  if (k + 1 < horizon) add_next_value(team, lq, k);
  double* cost = lq.cost_of(k);
  for (int j = lq.width - 1; j >= lq.states; --j) {
    double* form = cost + j * lq.side;
    const double root = square_root(greater(magnitude(form[j]), least_curvature(j)));
    for_packs(team, lq.width + 1, [&](int i) {
      team.store(form + i,
                 select(lane_index(team, i) == 1.0 * j, root, team.load(form + i) / root));
    });
    for_packs(team, lq.width + 1, [&](int first) {
      const Real<T> own = team.load(form + first);
      const auto eliminate = [&](std::ptrdiff_t i) {
        double* entries = cost + i * lq.side + first;
        team.store(entries, mul_add(-form[i], own, team.load(entries)));
      };
      for (int i = 0; i < j; ++i) eliminate(i);
      eliminate(lq.width);
    });
  }
}

}  // namespace drmpc
