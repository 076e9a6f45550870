// Finds a first trajectory for a scenario that gives none. The result depends on the scenario
// alone: the seed is fixed, and the portable kernels do the work on every machine.
#pragma once

#include <functional>
#include <optional>

#include "host/compile/compiled.hpp"

namespace drmpc {

struct Finding {
  std::optional<Matrix> points;
  bool is_blocked = false;  ///< If there are none: whether some were found without the constraint.
};

/// The most steps that it plans.
int longest_search(const Scenario& scenario);

/// No trajectory has under `fewest_steps`.
Finding search_for_trajectory(const Scenario& scenario, int fewest_steps, const Watch& watch);

}  // namespace drmpc
