// The linear-quadratic planning problem with its dynamics and terminal equality solved out.
//
// A plan's *rows* are u_0, x_1, u_1, ..., x_{K-1}, u_{K-1}. With e = x_0 - target and
// d = terms(s) - drift e, every plan from x_0 to the safe state s is
//
//   rows = origin + from_state e + from_terminal d + N z,   of cost  |root e|^2 + |d|^2 + |z|^2.
//
// N and z appear nowhere else. The solver needs only G = N N', and works on *extended vectors*:
// the rows, then how the optimal |z|^2 responds to d, then a multiplier for each active constraint.
#pragma once

#include "kernels/core/vectors.hpp"

namespace drmpc {

/// Random rollouts N z, of which each search for a way round an obstacle takes a run.
inline constexpr int kBankSize = 1024;

struct Condensed {
  int rows;
  int freedom;  ///< Entries of z.
  int size;     ///< Of an extended vector, padding included.

  const double* origin;  ///< Extended.
  const double* low;     ///< Extended: limits of the rows, and infinite after them.
  const double* high;
  Columns from_state;     ///< An extended column for each state.
  Columns from_terminal;  ///< An extended column for each term.
  Columns gram;           ///< An extended column for each row: G's, then from_terminal's row.

  /// terms(s) = to_terms (s - target). The terms past the rank of the system's K-step
  /// controllability matrix measure what no input can change, so they must match.
  Columns to_terms;
  /// Takes e to three vectors, end to end: drift e, the terms reached with no input, and root e.
  Columns to_query;
  /// Within the input limits, each term can move by `reach_centre` +- `reach_half`.
  const double* reach_centre;
  const double* reach_half;

  /// [stage - 1]: the furthest that a z of unit length moves the states that g reads.
  const double* spread;
  /// [stage - 1][read][bank_stride]. The stride leaves room for a run to start anywhere.
  const double* bank;
  int bank_stride;
  /// Of a local model only: N, with a column for each input of the plan. The bank then holds z's.
  Columns factor;
};

}  // namespace drmpc
