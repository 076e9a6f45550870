// The kernels that do not plan. They share the code that scores a trajectory.
#include "kernels/cuda/sequences.cuh"
// It must follow the kernels, whose loops the first header leaves rolled.
#include "kernels/cuda/launch_teams.cuh"

namespace drmpc {

extern "C" __global__ void __launch_bounds__(kBlockThreads)
    bookkeeping_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                       const int iteration, const Phase phase) {
  for_sequences<WarpTeam>(simulation, batch, iteration, [&](const auto& item) {
    item.phases.keep_books(phase);
    return true;
  });
}

/// A whole iteration of a feedback controller. An item of the queue is a sequence for each lane.
extern "C" __global__ void __launch_bounds__(kBlockThreads)
    lanes_kernel(const __grid_constant__ Simulation simulation, const ResidentBatch batch,
                 const int iteration) {
  const WarpTeam team;
  const std::int64_t deadline = clock64() + batch.cycles;
  const Simulation& whole = shared_copy(team, simulation);
  const WorldMemory& memory = shared_copy(team, batch.teams[own_team()].world);
  for (int first = 0; (first = take_item(batch) * kSideBySide) < batch.count;) {
    const int count = lesser(batch.count - first, kSideBySide);
    shared(team,
           [&] { return LaneLoop<WarpTeam>(whole, memory, batch.first + first, count, iteration); })
        .run_iteration(batch.results.after(std::size_t{1} * first * whole.problem.iterations,
                                           whole.world.metric_count));
    once(team, [&] { atomicAdd(&batch.progress->done, count); });
    if (WarpTeam::any(clock64() > deadline)) return;
  }
}

cudaError_t lanes_occupancy(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, lanes_kernel, kBlockThreads, 0);
}

cudaError_t launch_lanes(const Simulation& simulation, const ResidentBatch& batch, int iteration,
                         cudaStream_t stream) {
  return launch_teams(lanes_kernel, stream, simulation, batch, iteration);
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
