// The simulator's view of a plant that differs from the model.
#pragma once

#include <vector>

#include "host/compile/compiled.hpp"
#include "host/compile/memory.hpp"
#include "kernels/sim/plant.hpp"

namespace drmpc {

/// The bins that the shares of each of its laws are cut into. They narrow towards both ends, and a
/// bin's support point is about where it would lie in a standard normal law.
Uncertainty share_bins();

/// `draws` has those of each of its laws' bins. Raises `point_size` to what it needs.
const Plant* make_plant(const CompiledScenario& scenario, std::span<const SourceDraws> draws,
                        double rounding, ProblemMemory& memory, int& point_size);

}  // namespace drmpc
