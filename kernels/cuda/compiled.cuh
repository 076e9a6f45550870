// The planner as NVRTC compiles it for one scenario. The source that includes this file defines
// DRMPC_FACTS, DRMPC_FEATURES, DRMPC_RESIDENT_WARPS and `run_as_code`.
#pragma once

#include "kernels/cuda/standard_library.cuh"
// Everything else needs the header above.
#include "kernels/cuda/sequences.cuh"

namespace drmpc {

struct CompiledTeam : WarpTeam {};
template <>
inline constexpr Features kFeaturesOf<CompiledTeam> = DRMPC_FEATURES;

extern "C" __global__ void __launch_bounds__(kBlockThreads, DRMPC_RESIDENT_WARPS / kWarpsPerBlock)
    compiled_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                    const int iteration, const Phase phase) {
  for_sequences<CompiledTeam>(simulation, batch, iteration, [&](auto& item) {
    return item.phases.run_planning(phase, item.plan, item.must_pause());
  });
}

}  // namespace drmpc
