// How a task ends, if that is more than coming to rest at the target in its own time.
//
// A task that *finishes* has no one last state. Its last point has a flag among its inputs, under
// which the stage cost is the final cost, the outputs include the goal's, and the next state is the
// target. So a plan with a free end is an ordinary one with one more step, to a point that is then
// left off.
#pragma once

#include <climits>

#include "kernels/model/program.hpp"

namespace drmpc {

/// As a stored point at which a plan ends, it stands for a free end.
inline constexpr int kFreeEnd = -1;

struct TerminalCondition {
  int flag;            ///< Its slot in a point; 0 if the task does not finish.
  int deadline;        ///< The most steps; 0 for any number.
  int earliest;        ///< The fewest: until then, a constraint forbids the wait at the target.
  Program meets_goal;  ///< 1 where the task must end; of no length if it never must.
  bool keeps_time;     ///< Whether a stored state fits only at its own step.
  bool waits;          ///< Whether it stays at the target afterwards.
  /// Whether a plan that arrives within the horizon is worth trying with fewer steps, and with
  /// more. No smooth search finds the best number where the cost has a kink or a jump at the end.
  bool may_shorten;
  bool may_lengthen;

  DRMPC_INLINE bool finishes() const { return flag > 0; }
  DRMPC_INLINE bool misses_deadline(int steps) const { return deadline > 0 && steps > deadline; }
  /// The most steps that a plan made at `step` may leave. A plant that has missed the deadline has
  /// still to finish.
  DRMPC_INLINE int steps_left(int step) const {
    return step < deadline ? deadline - step : INT_MAX;
  }
};

}  // namespace drmpc
