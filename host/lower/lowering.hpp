// Lowers a task to what the kernels know: dynamics, a stage cost and limits, none of which reads
// the time. It appends to the user's states and inputs.
//
//   What the user wrote             What is appended
//   a change of input               a state with the last input
//   t, or a duration                a state that counts the steps
//   a constraint, a limit on change  an output, with limits; see kernels/model/model.hpp
//   a goal, a duration, or t        the flag of kernels/ocp/terminal_condition.hpp, and outputs for
//   the goal
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// It must have its equilibrium and its `typical` sizes. This also adds up the cost.
Scenario lower_task(const Scenario& given);

}  // namespace drmpc
