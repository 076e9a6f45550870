// How every built-in kernel is launched.
#pragma once

#include "kernels/cuda/launch.hpp"

namespace drmpc {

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
