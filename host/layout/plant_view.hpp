// The simulator's view of a plant that differs from the model.
#pragma once

#include <vector>

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/world/plant.hpp"

namespace drmpc {

/// The bins that the quantiles of each of the plant's distributions are cut into. They narrow
/// towards both ends, and a bin's support point is about where it would lie in a standard normal
/// distribution.
Uncertainty quantile_bins();

/// A `Plant`, with the host's copy of the list that it is to point to.
struct PlantParts {
  Plant view;
  std::vector<PlantDistribution> distributions;
};

/// `draws` has the draws of the bins of each of the plant's distributions. Raises `point_size` to
/// what the plant's programs need.
PlantParts make_plant(const CompiledScenario& scenario, std::span<const SourceDraws> draws,
                      double rounding, ProblemMemory& memory, int& point_size);
/// A plant with no programs, which can only draw.
PlantParts make_plant_distributions(const CompiledScenario& scenario,
                                    std::span<const SourceDraws> draws, ProblemMemory& memory);

/// Writes into `all` the tables of the distributions of `table`. Those that are the same in `known`
/// keep the tables that they have.
void tabulate_distributions(const PlantTable& table, const Units& units, const PlantTable* known,
                            ProblemMemory& memory, std::vector<PlantDistribution>& all);

}  // namespace drmpc
