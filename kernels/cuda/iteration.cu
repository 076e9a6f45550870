// The learning loop, with a warp as the team.
#include "kernels/cuda/rolled_kernels.cuh"

namespace drmpc {
namespace {

/// Holds the planner to 128 registers a thread, so that 16 warps fit on a multiprocessor.
constexpr int kLeastResidentBlocks = 16 / kWarpsPerBlock;

__global__ void __launch_bounds__(kBlockThreads, kLeastResidentBlocks)
    drive_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                 const int iteration) {
  for_sequences<LinearWarpTeam>(simulation, batch, iteration,
                                [](const auto& loop) { loop.drive(); });
}

__global__ void bookkeeping_kernel(const __grid_constant__ Simulation simulation,
                                   const ResidentBatch batch, const int iteration,
                                   const Phase phase) {
  for_sequences<WarpTeam>(simulation, batch, iteration, [&](const auto& loop) {
    if (phase == Phase::kBeginSequence) loop.begin_sequence();
    if (phase == Phase::kPrepare) loop.prepare();
    if (phase == Phase::kFinish) loop.finish();
  });
}

}  // namespace

cudaError_t resident_blocks(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, drive_kernel, kBlockThreads, 0);
}

cudaError_t launch_phase(Phase phase, const Simulation& simulation, const ResidentBatch& batch,
                         int iteration, cudaStream_t stream) {
  if (phase == Phase::kDrive && !simulation.problem.is_general)
    return launch_teams(drive_kernel, stream, simulation, batch, iteration);
  if (phase == Phase::kDrive || phase == Phase::kRefine)
    return launch_general(phase, simulation, batch, iteration, stream);
  return launch_teams(bookkeeping_kernel, stream, simulation, batch, iteration, phase);
}

}  // namespace drmpc
