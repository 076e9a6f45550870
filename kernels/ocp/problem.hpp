// The finite-horizon optimal control problem that is solved at each step (Zolanvari and Cherukuri):
//
//   min  sum_{k < K} l(x_k, u_k) + Q(x_K)
//   subject to  x_{k+1} = f(x_k, u_k),  the limits on x and u,
//               sup_{mu in the ambiguity set} CVaR_beta[g(x_k, w, t + k)] <= delta,
//               x_K in the terminal set, where Q is the stored cost-to-go.
//
// This is all of it that is fixed for a case: plain numbers, and pointers into a back end's memory.
#pragma once

#include "kernels/core/path.hpp"
#include "kernels/model/model.hpp"
#include "kernels/ocp/condensed.hpp"

namespace drmpc {

/// How hard the planner searches when the risk constraint blocks a plan.
struct Effort {
  int candidates = 16;  ///< Blocked terminal states to search for, in each plan.
  int samples = 16;     ///< Rays around each blocked stage.
  int seeds = 4;        ///< Of those, the most that are branched on.
  int polishes = 8;     ///< Passes of the convex descent.
};

struct Ocp : Model {
  int horizon;
  int lanes;  ///< Arrays are padded to a multiple of this, which the team's width must divide.
  double delta;
  const double* scales;  ///< [width()]: how far each entry of a point typically moves.
  Condensed condensed;
  bool convex_terminal;  ///< Whether the terminal set is the stored states' convex hull.
  int max_steps;         ///< If g varies in time, the wait at the target must be safe until then.
  int max_length;        ///< The most points in a trajectory.
  Effort effort;

  /// The states of a plan between its two fixed ends.
  DRMPC_INLINE int inner_stages() const { return horizon - 1; }
  /// Where the state of `stage` (from 1) begins among a plan's rows.
  DRMPC_INLINE int state_row(int stage) const { return stage * width() - states; }
  /// Those states, of the plan with these rows that begins at `step`.
  DRMPC_INLINE Path inner_states(const double* rows, int step) const {
    return {rows + state_row(1), width(), inner_stages(), step + 1};
  }
  DRMPC_INLINE double risk_limit() const { return delta + kRiskTolerance; }
  DRMPC_INLINE int padded(int count) const { return round_up(count, lanes); }
  /// The steps, from 0, at which a trajectory must be safe.
  DRMPC_INLINE int checked_steps(int length) const {
    return constraint.varies_in_time && length > 0 ? greater(length, max_steps + 1) : length;
  }
};

}  // namespace drmpc
