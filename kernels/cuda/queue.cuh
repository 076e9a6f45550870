// Teams that stay resident and take their work from a queue, so that a slow sequence stalls nobody.
#pragma once

#include "kernels/cuda/launch.hpp"
#include "kernels/cuda/warp_team.cuh"

namespace drmpc {

/// Through a shuffle, or the compiler would hold what follows from it in registers throughout.
DRMPC_KERNEL int own_team() {
  const auto team = static_cast<int>(blockIdx.x * kWarpsPerBlock + threadIdx.x / kWarpLanes);
  return __shfl_sync(WarpTeam::kAllLanes, team, 0);
}

/// An item that no other team has. There are none left if it is not below their count.
DRMPC_KERNEL int take_item(const ResidentBatch& batch) {
  const int taken = WarpTeam::thread() == 0 ? atomicAdd(&batch.progress->taken, 1) : 0;
  return __shfl_sync(WarpTeam::kAllLanes, taken, 0);
}

/// Starts `kernel(simulation, batch, rest...)` on all the batch's teams.
template <class... Rest>
cudaError_t launch_teams(void (*kernel)(Simulation, ResidentBatch, Rest...), cudaStream_t stream,
                         const Simulation& simulation, const ResidentBatch& batch, Rest... rest) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(batch.blocks);
  config.blockDim = dim3(kBlockThreads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, simulation, batch, rest...);
}

}  // namespace drmpc
