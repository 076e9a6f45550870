// The planner with every `Feature`, which also runs refinement, plants and fleets. 8 of its warps
// fit on a multiprocessor, or 4 on sm_75.
#include "kernels/cuda/sequences.cuh"
// It must follow the kernels, whose loops the first header leaves rolled.
#include "kernels/cuda/launch_teams.cuh"

namespace drmpc {

// One kernel serves every phase that plans, because nvcc compiles the whole planner again for each
// kernel.
extern "C" __global__ void __launch_bounds__(kBlockThreads)
    general_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                   const int iteration, const Phase phase) {
  for_sequences<WarpTeam>(simulation, batch, iteration, [&](auto& item) {
    return item.phases.run_planning(phase, item.plan, item.must_pause());
  });
}

cudaError_t general_occupancy(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, general_kernel, kBlockThreads, 0);
}

cudaError_t launch_general(Phase phase, const Simulation& simulation, const ResidentBatch& batch,
                           int iteration, cudaStream_t stream) {
  return launch_teams(general_kernel, stream, simulation, batch, iteration, phase);
}

}  // namespace drmpc
