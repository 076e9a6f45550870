// The simulator's view of a plant that differs from the model.
#pragma once

#include <vector>

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/world/plant.hpp"

namespace drmpc {

/// The bins that the fractions of each of its distributions are cut into. They narrow towards both
/// ends, and a bin's support point is about where it would lie in a standard normal distribution.
Uncertainty quantile_bins();

/// `draws` has those of each of its distributions' bins. Raises `point_size` to what it needs.
const Plant* make_plant(const CompiledScenario& scenario, std::span<const SourceDraws> draws,
                        double rounding, ProblemMemory& memory, int& point_size);

}  // namespace drmpc
