// The planner as NVRTC compiles it for one scenario. The source that includes this file defines
// DRMPC_FACTS, DRMPC_FEATURES, DRMPC_RESIDENT_WARPS, DRMPC_BLOCK_WARPS and `run_as_code`.
//
// The planner's code is larger than a GPU's instruction caches, so warps that drift apart spend
// most of their time waiting for instructions. Sequences do much the same work at the same step.
// The warps of a block therefore begin each sequence and each plan together, and one warp's fetch
// serves the others. On an H100, further barriers within a plan gained little, or lost.
#pragma once

#include "kernels/cuda/standard_library.cuh"
// Everything else needs the header above.
#include "kernels/cuda/sequences.cuh"

namespace drmpc {

struct CompiledTeam : WarpTeam {};
template <>
inline constexpr Features kFeaturesOf<CompiledTeam> = DRMPC_FEATURES;

/// Waits for the block's other warps, except those that have exited. Returns whether any of them
/// `has_more` plans to make. Warps come here from different places, which `__syncthreads_or` would
/// not allow.
DRMPC_STAGE bool meet_other_warps(bool has_more) {
  int any = 0;
  asm volatile(
      "{ .reg .pred own, all; setp.ne.s32 own, %1, 0; barrier.red.or.pred all, 0, own; "
      "selp.s32 %0, 1, 0, all; }"
      : "=r"(any)
      : "r"(has_more ? 1 : 0)
      : "memory");
  return any != 0;
}

extern "C" __global__ void __launch_bounds__(kOwnBlockWarps* kWarpLanes,
                                             DRMPC_RESIDENT_WARPS / kOwnBlockWarps)
    compiled_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                    const int iteration, const Phase phase) {
  if (own_team() >= batch.blocks * kWarpsPerBlock) return;
  for_sequences<CompiledTeam>(simulation, batch, iteration, [&](auto& item) {
    const bool is_done = item.phases.run_planning(phase, item.plan, [&item] {
      meet_other_warps(true);
      return item.is_out_of_time();
    });
    while (meet_other_warps(false)) continue;
    return is_done;
  });
}

}  // namespace drmpc
