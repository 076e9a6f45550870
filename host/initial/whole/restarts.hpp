// Finds or improves a whole trajectory of any length, from several guesses. The work is limited by
// a count of operations, and not by a clock, so the result depends on the scenario alone.
#pragma once

#include "host/initial/tree_search.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// Looks for any trajectory of `fewest_steps` or more. It starts from `mpc.initial_states` or
/// `mpc.via`, and then from straight lines and detours. `given` is not yet lowered.
Finding shoot_for_trajectory(const Scenario& given, int fewest_steps, const Watch& watch);

/// Lowers the task's own cost, from `points` and from other guesses, and over the number of steps.
/// The finding's `doubt` says if the guesses disagree, or the best did not converge.
/// If it `is_short`, so that the controller can refine it whole, less work is spent.
Finding optimise_whole(const Scenario& given, const Matrix& points, bool is_short,
                       const Watch& watch);

}  // namespace drmpc
