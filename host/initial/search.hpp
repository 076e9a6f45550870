// Finds an initial trajectory for a scenario that gives none, or mends one that nearly arrives. The
// result depends on the scenario alone.
#pragma once

#include "host/initial/tree_search.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// The most steps of a trajectory that is planned whole.
int longest_search(const Scenario& scenario);

/// No trajectory has under `fewest_steps`.
Finding search_for_trajectory(const Scenario& scenario, int fewest_steps, const Watch& watch);

/// The trajectory nearest to `points` that ends where it should.
std::optional<Matrix> repair(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
