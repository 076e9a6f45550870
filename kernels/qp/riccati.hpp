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
  SparseSum sum;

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
          memory.take(matrix),
          carve_sparse_sum(width + 1, memory)};
}

/// Adds F' P F to stage k's cost, where F has a further row for the constant.
template <Team T>
DRMPC_KERNEL void add_next_value(T team, const LqStages& lq, int k) {
  const int states = lq.states;
  const int side = lq.side;
  double* dynamics = lq.dynamics_of(k);
  for_each(team, side, [&](int j) { dynamics[states * side + j] = j == lq.width ? 1 : 0; });
  for (int i = 0; i <= states; ++i) {
    const double* row = lq.cost_of(k + 1) + (i < states ? i : lq.width) * side;
    const auto value = [&](int j) { return row[j < states ? j : lq.width]; };
    lq.sum(team, {dynamics, side}, states + 1, value, Zero<T>{}, lq.product + i * side);
  }
  for (int i = 0; i <= lq.width; ++i) {
    double* row = lq.cost_of(k) + i * side;
    const auto effect = [&](int j) { return dynamics[j * side + i]; };
    lq.sum(team, {lq.product, side}, states + 1, effect, Stored<T>{row}, row);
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
    for_each(team, lq.width + 1, [&](int i) { form[i] = i == j ? root : form[i] / root; });
    for (int i = 0; i <= lq.width; ++i) {
      if ((i < j || i == lq.width) && form[i] != 0)
        add_scaled(team, lq.side, -form[i], form, cost + i * lq.side);
    }
  }
}

}  // namespace drmpc
