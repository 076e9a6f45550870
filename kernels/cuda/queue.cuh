// Teams that stay resident and take their work from a queue, so that a slow sequence stalls nobody.
#pragma once

#include "kernels/cuda/launch.hpp"
#include "kernels/cuda/warp_team.cuh"

namespace drmpc {

static_assert(WarpTeam::width == kWarpLanes);

/// Calls `body(item, memory)` on one team for each item below `count`.
template <class Body>
DRMPC_KERNEL void for_queue(const ResidentBatch& batch, int count, Body body) {
  for (;;) {
    const int taken = WarpTeam::thread() == 0 ? atomicAdd(batch.queue, 1) : 0;
    const int item = __shfl_sync(WarpTeam::kAllLanes, taken, 0);
    if (item >= count) return;
    // Through a shuffle, or the compiler would hold the address in registers for the whole kernel.
    const auto team = static_cast<int>(blockIdx.x * kWarpsPerBlock + threadIdx.x / kWarpLanes);
    body(item, batch.teams[__shfl_sync(WarpTeam::kAllLanes, team, 0)]);
  }
}

/// Resets the queue, and starts `kernel(simulation, batch, rest...)` on all the batch's teams.
template <class... Rest>
cudaError_t launch_teams(void (*kernel)(Simulation, ResidentBatch, Rest...), cudaStream_t stream,
                         const Simulation& simulation, const ResidentBatch& batch, Rest... rest) {
  const cudaError_t reset = cudaMemsetAsync(batch.queue, 0, sizeof(int), stream);
  if (reset != cudaSuccess) return reset;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(batch.blocks);
  config.blockDim = dim3(kBlockThreads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, simulation, batch, rest...);
}

}  // namespace drmpc
