// The planner with everything in it: formulas, the KL set, the convex terminal set and refinement.
#include "kernels/cuda/rolled_kernels.cuh"

namespace drmpc {
namespace {

// One kernel serves both phases, because nvcc compiles the whole planner again for each kernel.
__global__ void __launch_bounds__(kBlockThreads)
    general_kernel(const __grid_constant__ ProblemView problem, const ResidentBatch batch,
                   const int iteration, const GeneralPhase phase) {
  for_queue(batch, batch.count, [&](int index, const Workspace& work) {
    if (phase == GeneralPhase::kDrive) {
      drive(WarpTeam{}, problem, batch.sequences[index], work, batch.first + index, iteration);
    } else {
      refine(WarpTeam{}, problem, batch.sequences[index], work, batch.first + index, iteration);
    }
  });
}

}  // namespace

cudaError_t launch_general(const ProblemView& problem, const ResidentBatch& batch, int iteration,
                           GeneralPhase phase, cudaStream_t stream) {
  return launch_teams(general_kernel, stream, problem, batch, iteration, phase);
}

}  // namespace drmpc
