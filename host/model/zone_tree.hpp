// Builds the tree of a scene's zones.
#pragma once

#include <span>

#include "host/model/memory.hpp"
#include "kernels/model/scene.hpp"

namespace drmpc {

/// The tree is empty if there are so few obstacles that visiting them all is quicker.
ZoneTree make_zone_tree(std::span<const Obstacle> obstacles, int axes, ProblemMemory& memory);

}  // namespace drmpc
