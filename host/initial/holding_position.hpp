// Where an agent can stand aside while others pass.
#pragma once

#include <optional>
#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

/// Floods a grid of positions from the agent's start, avoiding the obstacles and the starts of the
/// `paths`. It stops at the nearest position that is `least_distance` from all the paths at all
/// times and is not a dead end. Returns some waypoints, of which that position is the last.
std::optional<Matrix> path_to_holding_position(const CompiledScenario& agent,
                                               const std::vector<Matrix>& paths,
                                               double least_distance);

}  // namespace drmpc
