// The kernel for the phases of an iteration that do not plan.
#include "kernels/cuda/sequences.cuh"

namespace drmpc {

extern "C" __global__ void __launch_bounds__(kBlockThreads)
    bookkeeping_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                       const int iteration, const Phase phase) {
  for_sequences<WarpTeam>(simulation, batch, iteration, [&](const auto& item) {
    item.phases.keep_books(phase);
    return true;
  });
}

cudaError_t bookkeeping_occupancy(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, bookkeeping_kernel, kBlockThreads,
                                                       0);
}

cudaError_t launch_bookkeeping(Phase phase, const Simulation& simulation,
                               const ResidentBatch& batch, int iteration, cudaStream_t stream) {
  return launch_teams(bookkeeping_kernel, stream, simulation, batch, iteration, phase);
}

}  // namespace drmpc
