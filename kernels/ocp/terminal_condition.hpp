// The conditions under which a task ends, beyond coming to rest at the target at any time.
//
// A task that *finishes* has a goal or a duration, and no single last state. Its last point has a
// flag among its inputs. Where the flag is set, the stage cost is the final cost, the outputs
// include the goal's constraints, and the next state is the target. So a plan with a *free end* is
// an ordinary plan with one more step, whose last point is then left off.
//
// A plan of plain MPC is *cut* at its horizon. Its last point has the flag at `kCutMark`, where the
// stage cost is the terminal cost, and the goal does not apply.
#pragma once

#include <climits>

#include "kernels/model/program.hpp"

namespace drmpc {

/// Stands for a free end, in place of the stored point at which a plan ends.
inline constexpr int kFreeEnd = -1;

inline constexpr double kCutMark = 2;

struct TerminalCondition {
  /// The flag's slot in a point; 0 if the task does not finish.
  Known<int, Fact::kFinishFlag> flag;
  int deadline;  ///< The most steps; 0 for any number.
  int earliest;  ///< The fewest steps. Before then, a constraint forbids waiting at the target.
  Program meets_goal;  ///< Gives 1 where the task must end. It is empty if there is no such point.
  bool keeps_time;     ///< Whether a stored state fits only at its own step.
  bool waits;          ///< Whether the system stays at the target after the end.
  /// Whether a plan that arrives within the horizon is worth trying with fewer steps, and with
  /// more. A smooth search cannot find the best number of steps where the cost has a kink or a jump
  /// at the end.
  bool may_shorten;
  bool may_lengthen;
  bool is_cut;  ///< Whether a free end is only the end of the horizon.

  DRMPC_INLINE bool finishes() const { return flag > 0; }
  DRMPC_INLINE bool misses_deadline(int steps) const { return deadline > 0 && steps > deadline; }
  /// The most steps that are left for a plan made at `step`. Past the deadline there is no limit,
  /// because a late plant must still finish.
  DRMPC_INLINE int steps_left(int step) const {
    return step < deadline ? deadline - step : INT_MAX;
  }
};

}  // namespace drmpc
