// An unconstrained linear-quadratic problem, by Riccati's recursion in the form that completes
// squares (Bertsekas, Dynamic Programming and Optimal Control). With p_k = (x_k, u_k, 1):
//
//   min sum_k p_k' C_k p_k   subject to   x_{k+1} = F_k p_k.
//
// Going backwards, each stage adds the next stage's value function to its cost, and then eliminates
// its inputs from the last to the first. Each input leaves a linear *form* v in the states, the
// inputs up to that one, and 1. The cost of any inputs is then (x_0, 1)' P_0 (x_0, 1) + sum v^2, so
// v = 0 is the optimal feedback.
#pragma once

#include "kernels/core/vectors.hpp"

namespace drmpc {

/// The data, which the recursion overwrites. Matrices have `width + 1` rows of `side` entries.
struct LqStages {
  Known<int, Fact::kStates> states;
  Known<int, Fact::kStageWidth> width;  ///< States and inputs together.
  Known<int, Fact::kStageSide> side;    ///< `width + 1`, padded.
  double* dynamics;                     ///< F_k, in the first `states` rows.
  double* costs;    ///< C_k. Afterwards each input's row is its form, and the others are P_k.
  double* product;  ///< Scratch: one matrix.

  DRMPC_INLINE double* dynamics_of(std::ptrdiff_t k) const {
    return dynamics + k * (width + 1) * side;
  }
  DRMPC_INLINE double* cost_of(std::ptrdiff_t k) const { return costs + k * (width + 1) * side; }
};

inline int stage_side(int width, int lanes) { return round_up(width + 1, lanes); }

inline LqStages lay_out_lq_stages(int states, int width, int horizon, int lanes,
                                  Workspace& memory) {
  const int side = stage_side(width, lanes);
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
  accumulate<T::threads == 1 ? 3 : 1>(team, size, base, terms, out);
}

/// `stage_sum` for `count` independent rows, `side` apart. Row i has `base(i)` and `terms(i, add)`.
/// One row would use few of a warp's lanes, so on a GPU each lane takes one entry of any row, by
/// shifting the start of its run.
template <Team T, class Base, class Terms>
DRMPC_KERNEL void stage_sums(T team, int count, int size, Base base, Terms terms, double* out,
                             int side) {
  const auto terms_of = [&](int i) { return [=](auto add) { terms(i, add); }; };
  if constexpr (T::threads == 1) {
    for (int i = 0; i < count; ++i) stage_sum(team, size, base(i), terms_of(i), out + i * side);
  } else {
    for_each(team, count * size, [&](int entry) {
      const int i = entry / size;
      accumulate_block<1>(team, base(i), terms_of(i), out + i * side, entry % size - team.thread());
    });
  }
}

/// Adds F' P F to stage k's cost, where F has a further row for the constant.
template <Team T>
DRMPC_KERNEL void add_next_value(T team, const LqStages& lq, int k) {
  const int states = lq.states;
  const int width = lq.width;
  const int side = lq.side;
  const Columns dynamics{lq.dynamics_of(k), side};
  const Columns product{lq.product, side};
  const Columns next{lq.cost_of(k + 1), side};
  const auto value = [&](int i) { return next[i < states ? i : width]; };
  stage_sums(
      team, states + 1, width + 1, [&](int i) { return OneEntry<T>{width, value(i)[width]}; },
      [&](int i, auto add) { dynamics.for_terms(value(i), states, add); }, lq.product, side);
  double* cost = lq.cost_of(k);
  const auto terms = [&](int i, auto add) {
    product.for_terms(dynamics.data + i, states, add, side);
    if (i == width) add(1.0, product[states]);
  };
  stage_sums(
      team, width + 1, width + 1, [&](int i) { return Stored<T>{cost + i * side}; }, terms, cost,
      side);
}

/// One backward step of the recursion, at stage k of `horizon`. The curvature in each input, entry
/// j of the point, is raised to at least `least_curvature(j)`.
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
