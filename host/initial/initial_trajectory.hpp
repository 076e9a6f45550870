// The initial trajectory, on which every guarantee rests. Each function throws InputError.
//
// `mpc.initial_inputs` that miss the end by under a quarter of each state's travel are repaired by
// the least change, with more steps if need be. Without that key, search.hpp finds a trajectory. If
// it fails, the error gives the nearest state that was reached and what blocked it.
#pragma once

#include "host/initial/search.hpp"

namespace drmpc {

/// The points that `mpc.initial_inputs` lead to, or with none, those that a search finds. They keep
/// the limits and end as the task does. `scenario` is `given`, lowered.
Finding initial_trajectory(const Scenario& given, const Scenario& scenario, const Watch& watch);

/// The trajectory must be safe for every support point, including while it waits at the target, and
/// must have a finite cost.
void check_initial_trajectory(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
