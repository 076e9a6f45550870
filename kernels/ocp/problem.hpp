// The finite-horizon optimal control problem that is solved at each step (Zolanvari and Cherukuri):
//
//   min  sum_{k < K} l(x_k, u_k) + Q(x_K)
//   subject to  x_{k+1} = f(x_k, u_k),  the limits on x and u,
//               sup_{mu in the ambiguity set} CVaR_beta[g(x_k, w, t + k)] <= delta,  for each
//               source of w, x_K in the terminal set, where Q is the stored cost-to-go.
//
// This is all of it that is fixed for a case: plain numbers, and pointers into a back end's memory.
#pragma once

#include <cstdint>

#include "kernels/core/path.hpp"
#include "kernels/model/model.hpp"
#include "kernels/model/neighbours.hpp"
#include "kernels/ocp/condensed.hpp"
#include "kernels/ocp/terminal_condition.hpp"

namespace drmpc {

/// How hard the planner searches when the risk constraint blocks a plan.
struct Effort {
  int candidates = 16;  ///< Blocked terminal states to search for, in each plan.
  int samples = 16;     ///< Rays around each blocked stage.
  int seeds = 4;        ///< Of those, the most that are branched on.
  int polishes = 8;     ///< Passes of the convex descent.
  double gap = 0;       ///< The fraction of its cost within which each plan is to be proven; or 0.
  std::int64_t nodes = 5'000;  ///< The most that one proof may take.
};

struct Ocp : Model {
  int horizon;  ///< If the task finishes, one more than `lookahead`.
  int lanes;    ///< Arrays are padded to a multiple of this power of 2, the team's width or more.
  double delta;
  double risk_tolerance;
  // The most that any source needs.
  int support;
  int risk_scratch;
  int tangent_size;
  const double* scales;  ///< [width()]: how far each entry of a point typically moves.
  Condensed condensed;
  bool convex_terminal;  ///< Whether the terminal set is the stored states' convex hull.
  int max_steps;         ///< If g varies in time, the wait at the target must be safe until then.
  int length_limit;      ///< The most points in a trajectory.
  int max_length;        ///< Those that there is room for. A GPU begins with less than the limit.
  Effort effort;
  TerminalCondition terminal_condition;
  bool has_free_end;  ///< Of a local problem: whether its last step is the one that finishes.
  bool guards_last_segment;  ///< If g is swept, and that step is a real one.
  double least_cost;         ///< That any plan can have.
  double cost_scale;         ///< If the task finishes, how much its costs vary. Otherwise 0.
  Neighbours* neighbours;    ///< Null, but while an agent of a fleet plans.

  template <Team T>
  DRMPC_KERNEL bool has_time() const {
    return !has_expired<T>(condensed.time_limit);
  }
  /// The most steps of a plan.
  DRMPC_INLINE int lookahead() const {
    return terminal_condition.finishes() ? horizon - 1 : horizon;
  }
  /// What a saving is measured against.
  DRMPC_INLINE double size_of(double value) const { return magnitude(value) + cost_scale; }
  /// The stages, from 1, at which a plan is constrained: those between its two fixed ends, and if g
  /// is swept, the last too.
  DRMPC_INLINE int stages() const { return guards_last_segment ? horizon : horizon - 1; }
  /// Where the state of `stage` (from 1) begins among a plan's rows.
  DRMPC_INLINE int state_row(int stage) const { return stage * width() - states; }
  /// The row of what g reads there, or -1 if it is of a fixed end.
  DRMPC_INLINE int read_row(int stage, int c) const {
    const int row = state_row(stage) + constraint.offsets[c];
    return row >= 0 && row < state_row(horizon) ? row : -1;
  }
  /// Room for any slot of a point that g reads.
  DRMPC_INLINE int read_slots() const { return width() + 1 + states; }
  /// A stored point's number, as it would be with all the room.
  DRMPC_INLINE int name_of(int source) const {
    return source / max_length * length_limit + source % max_length;
  }
  DRMPC_INLINE double risk_limit() const { return delta + risk_tolerance; }
  DRMPC_INLINE int padded(int count) const { return (count + lanes - 1) & -lanes; }
  /// The steps, from 0, at which a trajectory must be safe.
  DRMPC_INLINE int checked_steps(int length) const {
    return constraint.varies_in_time && terminal_condition.waits && length > 0
               ? greater(length, max_steps + 1)
               : length;
  }
};

}  // namespace drmpc
