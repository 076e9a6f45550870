// The shortest way between obstacles, on a grid and without the dynamics. It is a guess that finds
// narrow passages, which a random search tends to go around.
#pragma once

#include <functional>
#include <vector>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Waypoints for the `moved` states, as in `mpc.via`, between the two ends of `known`. There are
/// none if no way is found, or if more than three states move.
Matrix shortest_route(const System& system, const std::vector<int>& moved, const Matrix& known,
                      const std::function<bool(Vector point)>& is_free);

}  // namespace drmpc
