// Finds an initial trajectory for a scenario that gives none, or repairs one that nearly arrives.
// The search uses the robust constraint, and its result depends on the scenario alone.
//
// 1. Interval arithmetic bounds the reachable states (reach.hpp), which rules out short lengths.
// 2. The planner is run on the whole task, with a cost that favours small inputs, at lengths up to
//    60 steps. It starts from the best trajectory with no risk constraint and then from random
//    detours, or from the lines through `mpc.via`.
// 3. A tree of feasible motions is grown over a grid of the states (tree_search.hpp), and the
//    planner lands a motion that comes near the end.
// 4. Longer lengths are tried as in step 2, which takes seconds. A state that cannot be steered to
//    its target but decays by itself is waited for (coasting.hpp).
#pragma once

#include "host/initial/tree_search.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// The most steps of a trajectory that is planned whole.
int longest_search(const Scenario& scenario);

/// The caller knows that no trajectory has under `fewest_steps`.
Finding search_for_trajectory(const Scenario& scenario, int fewest_steps, const Watch& watch);

/// A trajectory that is planned from `guess`, which is the solution of a similar task. The guess
/// may have only the user's states.
std::optional<Matrix> adapt(const Scenario& scenario, const Matrix& guess);

/// The trajectory nearest to `points` that ends where it should.
std::optional<Matrix> repair(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
