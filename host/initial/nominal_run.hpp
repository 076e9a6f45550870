// The nominal trajectory of a controller that has no initial trajectory: its closed loop on the
// model, with no noise.
#pragma once

#include "host/task/compiled.hpp"

namespace drmpc {

struct NominalRun {
  Matrix points;  ///< With rows like those of `CompiledScenario::initial`.
  bool has_stalled = false;
};

/// Runs a controller that does not learn on its own model, with no noise and no samples. With
/// `stops_at_a_stall`, the run ends once the plans' cost has long stopped falling.
NominalRun nominal_run(const CompiledScenario& scenario, bool stops_at_a_stall, const Watch& watch);

}  // namespace drmpc
