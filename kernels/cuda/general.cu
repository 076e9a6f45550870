// The planner with everything in it: formulas, every ambiguity set, the convex terminal set and
// refinement.
#include "kernels/cuda/rolled_kernels.cuh"

namespace drmpc {
namespace {

// One kernel serves both phases, because nvcc compiles the whole planner again for each kernel.
__global__ void __launch_bounds__(kBlockThreads)
    general_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                   const int iteration, const Phase phase) {
  for_sequences<WarpTeam>(simulation, batch, iteration, [&](const auto& loop) {
    phase == Phase::kDrive ? loop.drive() : loop.refine();
  });
}

}  // namespace

cudaError_t launch_general(Phase phase, const Simulation& simulation, const ResidentBatch& batch,
                           int iteration, cudaStream_t stream) {
  return launch_teams(general_kernel, stream, simulation, batch, iteration, phase);
}

}  // namespace drmpc
