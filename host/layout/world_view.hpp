// The simulator's view of a scenario. Everything points into `memory`.
#pragma once

#include <optional>
#include <vector>

#include "host/layout/plant_view.hpp"
#include "kernels/score/metrics.hpp"

namespace drmpc {

/// A `World`, with the host's copies of the parts that a drawn parameter can change.
struct WorldParts {
  World view{};
  SourceDraws stream{};  ///< From `make_stream`.
  std::vector<TrueSource> sources;
  std::vector<Mover> movers;
  std::optional<PlantParts> plant;
  Metrics metrics{};

  /// Lays out all that depends on the shapes and on `risk.g`.
  void set_scene(const ScaledScenario& real, ProblemMemory& memory);
  /// Adds what one robot has to itself: its plant and its metrics. `task` is its controller's.
  void add_robot(const CompiledScenario& scenario, const Task& task, ProblemMemory& memory);
  /// The world, with its parts copied into `memory`.
  World keep(ProblemMemory& memory) const;
};

/// The distributions of w and the scene. `real` comes from `with_real_scene`.
WorldParts make_world(const ScaledScenario& real, ProblemMemory& memory);

/// One system with all the agents' states, robots and formulas of g. It is enough to score the
/// collisions of a whole fleet, and no more.
ScaledScenario side_by_side(const std::vector<ScaledScenario>& agents);

}  // namespace drmpc
