// The simulator's view of a plant that differs from the model.
#pragma once

#include <vector>

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/world/plant.hpp"

namespace drmpc {

/// A `Plant`, with the host's copy of the list that it is to point to.
struct PlantParts {
  Plant view;
  std::vector<PlantDistribution> distributions;

  /// The first value of a drawn parameter in a sequence. The arrays must be in the host's memory.
  double parameter(int index, std::uint32_t number, int agent) const;
};

/// `stream` is from `make_stream`. Raises `point_size` to
/// what the plant's programs need.
PlantParts make_plant(const CompiledScenario& scenario, const SourceDraws& stream, double rounding,
                      ProblemMemory& memory, int& point_size);
/// A plant with no programs, which can only draw.
PlantParts make_plant_distributions(const CompiledScenario& scenario, const SourceDraws& stream,
                                    ProblemMemory& memory);

/// Writes into `all` the tables of the distributions of `table`. Those that are the same in `known`
/// keep the tables that they have.
void tabulate_distributions(const PlantTable& table, const Units& units, const PlantTable* known,
                            ProblemMemory& memory, std::vector<PlantDistribution>& all);

}  // namespace drmpc
