// Where an agent can stand aside while others pass.
#pragma once

#include <optional>
#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

/// Floods a grid of positions from the agent's start, round the obstacles and the starts of the
/// `paths`, to the nearest place that is `least_distance` from all of them at all times, and is no
/// dead end. Returns some places on the way there, of which it is the last.
std::optional<Matrix> path_to_holding_position(const CompiledScenario& agent,
                                               const std::vector<Matrix>& paths,
                                               double least_distance);

}  // namespace drmpc
