#include "kernels/cuda/rolled_kernels.cuh"
// This include must come after the kernels have been included with their loops rolled.
#include "bench/engine/stage_kernel.hpp"
#include "kernels/cuda/launch_teams.cuh"

namespace drmpc {
namespace {

__global__ void stage_kernel(const __grid_constant__ Simulation problem, const ResidentBatch batch,
                             const Stage stage, const int repeats) {
  const int team = own_team();
  repeat_stage(WarpTeam{}, problem, batch.sequences[team], batch.teams[team], stage, repeats);
}

}  // namespace

cudaError_t launch_stage(const Simulation& problem, const ResidentBatch& batch, Stage stage,
                         int repeats, cudaStream_t stream) {
  return launch_teams(stage_kernel, stream, problem, batch, stage, repeats);
}

}  // namespace drmpc
