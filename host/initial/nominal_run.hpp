// Tries a controller on its own model, with no noise.
#pragma once

#include "host/task/compiled.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {

struct NominalRun {
  Matrix points;  ///< With rows like those of `CompiledScenario::initial`.
  bool has_stalled = false;
};

/// Runs a controller that does not learn on its own model, with no noise and no samples. With
/// `stops_at_a_stall`, the run ends once the plans' cost has long stopped falling.
NominalRun nominal_run(const CompiledScenario& scenario, bool stops_at_a_stall, const Watch& watch);

using SampleCounts = std::vector<std::remove_pointer_t<decltype(Samples::counts)>>;

/// The cost of the initial trajectory after `mpc.refine`, under the ambiguity sets of these
/// samples.
double refined_cost(CompiledScenario scenario, const SampleCounts& counts,
                    const CpuKernels& kernels);

}  // namespace drmpc
