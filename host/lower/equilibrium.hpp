// A trajectory waits at the target, so some input must keep it there, at no cost.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Fills in what the target leaves out, and the input that holds it, as far as they can be found.
void find_equilibrium(Scenario& scenario);

/// Measures the inputs from `target_input`, so that the rest of the engine waits with an input of
/// 0.
void shift_inputs(Scenario& scenario);

/// Checks the target, after `shift_inputs`. If formulas read the time, the wait there is checked
/// for 1,000 steps, or `mpc.max_steps` if that is more. Returns the first step from which the
/// constraints allow the wait. Throws InputError.
int check_equilibrium(const Scenario& scenario);

}  // namespace drmpc
