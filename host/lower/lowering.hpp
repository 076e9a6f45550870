// Lowers a task to what the kernels know: dynamics, a stage cost and limits, none of which reads
// the time. It appends to the user's states and inputs.
//
//   What the user wrote                What is appended
//   a change of input                  a state with the last input
//   t, or a duration                   a state that counts the steps
//   a constraint, a limit on change    an output, with limits; see kernels/model/model.hpp
//   a goal, a duration, or t           the flag of kernels/ocp/terminal_condition.hpp, and outputs
//                                      for the goal
//   plain MPC                          the flag, which marks the end of its horizon
//   controller.offset_free             the states of offset_free.hpp
//
// The lowered task is of the paper's form, so its guarantees need no new proof. It follows that:
//
// - With a limit or weight on a change of input, a plan also ends on the stored last input, so the
//   horizon must be a step longer.
// - Constraints are certain, and hold at the steps. A target must meet them while it waits.
// - With a goal or a duration, a last step leads from any state of the goal to one fixed state, and
//   is charged `cost.final`. A plan may end on a stored state or anywhere in the goal, and is cut
//   where it first meets the goal.
// - If a formula outside `risk.g` reads t, a stored state serves only at its own step. Without
//   `mpc.refine`, such a task is slow to learn to be quicker.
// - With a deadline, a stored path may end a plan only if it would arrive in time.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// `given` must have its equilibrium and its `typical` sizes. This also adds up the terms of the
/// cost.
Scenario lower_task(const Scenario& given);

/// 1 at the last point of a plan that is cut at its horizon, and else 0.
Expression at_cut(Graph& graph, const Added& added);

}  // namespace drmpc
