// The terminal cost V of MPC and MPPI. Unless the user gives one, it is:
//
//  - the LQR's cost-to-go, if the cost is smooth, does not read the time, and is least at an
//    equilibrium around which the linearised system can be stabilised;
//  - otherwise a *guide*, for a task with a target or a goal: the discounted cost-to-go of the
//    linearised system. It has the task's own weights where those pull towards the target, and else
//    weighs each state and input by its typical size. The discount keeps it finite for a state that
//    no input moves to first order, such as the sideways position of a car at rest.
//
// Among obstacles such a guide may lead into a dead end. `Prediction::route` then takes its place.
//
// Without an LQR, `cost.final` is added, and for a duration so is the last state's stage cost.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Sets the terminal cost and the tail's inputs of `lowered`, which is `lower_task(given)`, and
/// what compiling sets of its `Prediction`. For MPC, the stage cost then includes V at the cut.
void add_terminal_cost(const Scenario& given, Scenario& lowered);

}  // namespace drmpc
