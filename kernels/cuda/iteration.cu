// The learning loop, with a warp as the team.
#include "kernels/cuda/rolled_kernels.cuh"

namespace drmpc {
namespace {

/// Holds the planner to 128 registers a thread, so that 16 warps fit on a multiprocessor.
constexpr int kLeastResidentBlocks = 16 / kWarpsPerBlock;

__global__ void begin_kernel(const __grid_constant__ ProblemView problem,
                             const ResidentBatch batch) {
  for_queue(batch, batch.count, [&](int index, const Workspace& work) {
    begin_sequence(WarpTeam{}, problem, batch.sequences[index], work, batch.first + index);
  });
}

__global__ void prepare_kernel(const __grid_constant__ ProblemView problem,
                               const ResidentBatch batch, const int iteration) {
  for_queue(batch, batch.count, [&](int index, const Workspace& work) {
    prepare(WarpTeam{}, problem, batch.sequences[index], work, iteration);
  });
}

__global__ void __launch_bounds__(kBlockThreads, kLeastResidentBlocks)
    drive_kernel(const __grid_constant__ ProblemView problem, const ResidentBatch batch,
                 const int iteration) {
  for_queue(batch, batch.count, [&](int index, const Workspace& work) {
    drive(LinearWarpTeam{}, problem, batch.sequences[index], work, batch.first + index, iteration);
  });
}

__global__ void learn_kernel(const __grid_constant__ ProblemView problem, const ResidentBatch batch,
                             const int iteration) {
  for_queue(batch, batch.count, [&](int index, const Workspace& work) {
    learn(WarpTeam{}, problem, batch.sequences[index], work, batch.first + index, iteration);
  });
}

}  // namespace

cudaError_t resident_blocks(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, drive_kernel, kBlockThreads, 0);
}

cudaError_t launch_begin(const ProblemView& problem, const ResidentBatch& batch,
                         cudaStream_t stream) {
  return launch_teams(begin_kernel, stream, problem, batch);
}

cudaError_t launch_iteration(const ProblemView& problem, const ResidentBatch& batch, int iteration,
                             cudaStream_t stream) {
  cudaError_t status = launch_teams(prepare_kernel, stream, problem, batch, iteration);
  if (status != cudaSuccess) return status;
  status = problem.is_general()
               ? launch_general(problem, batch, iteration, GeneralPhase::kDrive, stream)
               : launch_teams(drive_kernel, stream, problem, batch, iteration);
  return status != cudaSuccess ? status
                               : launch_teams(learn_kernel, stream, problem, batch, iteration);
}

}  // namespace drmpc
