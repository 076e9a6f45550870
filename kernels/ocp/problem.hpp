// The finite-horizon optimal control problem that is solved at each step (Zolanvari and Cherukuri):
//
//   min  sum_{k < K} l(x_k, u_k) + Q(x_K)
//   subject to  x_{k+1} = f(x_k, u_k),  the limits on x and u,
//               sup_{mu in the ambiguity set} CVaR_beta[g(x_k, w, t + k)] <= delta,
//               x_K in the terminal set.
//
// Q is the stored cost-to-go, and each source of w has its own risk constraint. `Ocp` holds the
// part that is fixed for a case: plain numbers, and pointers into a back end's memory.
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
  int seeds = 4;        ///< The most rays that are branched on there.
  int polishes = 8;     ///< Passes of the convex descent.
  double gap = 0;       ///< The fraction of its cost within which each plan is to be proven; or 0.
  std::int64_t nodes = 5'000;  ///< The most QPs that one proof may solve.
};

struct Ocp : Model {
  Known<int, Fact::kHorizon> horizon;  ///< If the task finishes, one more than `lookahead`.
  /// Arrays are padded to a multiple of this power of 2, the team's width or more.
  Known<int, Fact::kLanes> lanes;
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
  int max_length;        ///< The points that are allocated. A GPU begins with fewer than the limit.
  Effort effort;
  TerminalCondition terminal_condition;
  bool has_free_end;  ///< Of a local problem: whether its last step is the one that finishes.
  bool guards_last_segment;  ///< Whether g is swept, and the last step is a real one.
  double least_cost;         ///< A lower bound on the cost of any plan.
  double cost_scale;         ///< If the task finishes, how much its costs vary. Otherwise 0.
  Neighbours* neighbours;    ///< Null, but while an agent of a fleet plans.

  template <Team T>
  DRMPC_KERNEL bool has_time() const {
    return !has_expired<T>(condensed.time_limit);
  }
  /// The most steps of a plan.
  DRMPC_INLINE int lookahead() const {
    return terminal_condition.finishes() ? horizon - 1 : int{horizon};
  }
  /// The size of a cost, against which a saving is measured.
  DRMPC_INLINE double size_of(double value) const { return magnitude(value) + cost_scale; }
  /// The number of stages, counted from 1, at which the risk constrains a plan: those between its
  /// two fixed ends, and if g is swept, the last too.
  DRMPC_INLINE int stages() const { return guards_last_segment ? int{horizon} : horizon - 1; }
  /// Where the state of `stage` (from 1) begins among a plan's rows.
  DRMPC_INLINE int state_row(int stage) const { return stage * width() - states; }
  /// The row of the `c`th state that g reads at `stage`, or -1 if it belongs to one of the plan's
  /// fixed ends.
  DRMPC_INLINE int read_row(int stage, int c) const {
    const int row = state_row(stage) + constraint.offsets[c];
    return row >= 0 && row < state_row(horizon) ? row : -1;
  }
  /// The length of an array that has every slot of a point that g may read.
  DRMPC_INLINE int read_slots() const { return width() + 1 + states; }
  /// The number that a stored point would have if `max_length` were `length_limit`. It is the same
  /// on every back end.
  DRMPC_INLINE int name_of(int source) const {
    return source / max_length * length_limit + source % max_length;
  }
  DRMPC_INLINE double risk_limit() const { return delta + risk_tolerance; }
  DRMPC_INLINE int padded(int count) const { return (count + lanes - 1) & -lanes; }
  /// The number of steps, from step 0, at which a trajectory must be safe.
  DRMPC_INLINE int checked_steps(int length) const {
    return constraint.varies_in_time && terminal_condition.waits && length > 0
               ? greater(length, max_steps + 1)
               : length;
  }
};

}  // namespace drmpc
