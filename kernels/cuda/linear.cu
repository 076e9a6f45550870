// The planner for linear-quadratic problems among obstacles, with none of the optional features.
#include "kernels/cuda/sequences.cuh"
// It must follow the kernels, whose loops the first header leaves rolled.
#include "kernels/cuda/launch_teams.cuh"

namespace drmpc {

/// Limits the kernel to 128 registers a thread, so that 16 warps fit on a multiprocessor.
constexpr int kLeastResidentBlocks = 16 / kWarpsPerBlock;

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastResidentBlocks)
    linear_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                  const int iteration) {
  for_sequences<LinearWarpTeam>(simulation, batch, iteration, [](auto& item) {
    return item.phases.drive_nominal(item.plan, item.must_pause());
  });
}

cudaError_t linear_occupancy(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, linear_kernel, kBlockThreads, 0);
}

cudaError_t launch_linear(const Simulation& simulation, const ResidentBatch& batch, int iteration,
                          cudaStream_t stream) {
  return launch_teams(linear_kernel, stream, simulation, batch, iteration);
}

}  // namespace drmpc
