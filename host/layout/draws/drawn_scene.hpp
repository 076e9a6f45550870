// A scene that depends on `plant.parameters` is laid out on the host, once for each sequence.
#pragma once

#include <cstdint>

#include "host/layout/world_view.hpp"

namespace drmpc {

/// One robot's scene. Several threads may use it at once.
class DrawnScene {
 public:
  /// `agent` is the robot's number in a fleet.
  DrawnScene(const CompiledScenario& scenario, int agent);

  /// Gives `world`, which is the nominal one, the scene and the plant that sequence `number` draws.
  /// Returns that scene. Throws InputError if the draw makes an impossible shape.
  ScaledScenario redraw(std::uint32_t number, WorldParts& world, ProblemMemory& memory) const;

 private:
  int agent_;
  // These two have no formulas but those of g, so that they are quick to copy.
  CompiledScenario task_;
  Scenario given_;
  HostMemory tables_;
  PlantParts plant_;  ///< In the host's memory, to make the same draws as the kernels.
};

}  // namespace drmpc
