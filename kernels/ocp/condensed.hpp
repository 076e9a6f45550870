// The linear-quadratic problem, condensed once for each case: its dynamics and terminal equality
// are eliminated, which leaves a least-distance QP. Inputs are measured from the optimal feedback,
// which keeps unstable systems and long horizons well conditioned (Rossiter, Kouvaritakis and Rice,
// 1998).
//
// A plan's *rows* are u_0, x_1, u_1, ..., x_{K-1}, u_{K-1}. With e = x_0 - target and
// d = terms(s) - drift e, every plan from x_0 to the terminal state s is
//
//   rows = origin + from_state e + from_terminal d + N z,   of cost  |root e|^2 + |d|^2 + |z|^2.
//
// Every z ends exactly on s. The *terms* of a state are its coordinates in the basis in which the
// cost of reaching it is a plain sum of squares.
#pragma once

#include "kernels/qp/active_set.hpp"

namespace drmpc {

/// The *bank* holds this many random directions N z. Each search for a side of an obstacle takes a
/// consecutive run of them.
inline constexpr int kBankSize = 1024;

struct Condensed : LeastDistanceQp {
  const double* origin;   ///< Extended.
  Columns from_state;     ///< An extended column for each state.
  Columns from_terminal;  ///< An extended column for each term.

  /// terms(s) = to_terms (s - target). The terms past the rank of the system's K-step
  /// controllability matrix measure what no input can change, so they must match.
  Columns to_terms;
  /// Maps e to three vectors, end to end: drift e, the terms that are reached with no input, and
  /// root e.
  Columns to_query;
  /// Within the input limits, each term can move by `reach_centre` +- `reach_half`.
  const double* reach_centre;
  const double* reach_half;

  /// [stage - 1]: the furthest that a z of unit length moves the states that g reads.
  const double* spread;
  int fixed_stages;  ///< How many of the first stages no input can move, whatever the plan's end.
  /// [stage - 1][read][bank_stride]. The stride is long enough for a run to start at any direction.
  /// A local model has no `spread`, and its bank holds the v's themselves, as
  /// [stage][input][bank_stride].
  const double* bank;
  int bank_stride;
};

/// Memory in which to turn a difference of states into terms.
struct Terms {
  double* difference;
  double* values;

  /// Sets `values` to the terms of the vector whose entries are `entry(i)`.
  template <Team T, class Entry>
  DRMPC_KERNEL void compute(T team, const Condensed& condensed, Entry entry) const {
    for_each(team, condensed.parameters, [&](int i) { difference[i] = entry(i); });
    combine(team, condensed.to_terms, difference, condensed.parameters, Zero<T>{}, values);
  }
};

inline Terms lay_out_terms(const Condensed& condensed, Workspace& memory) {
  return {memory.take(condensed.parameters), memory.take(condensed.to_terms.size)};
}

}  // namespace drmpc
