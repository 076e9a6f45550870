// The learning loop with a warp as the team.
#include "kernels/cuda/warp_team.cuh"
#include "kernels/learning/iteration.hpp"

namespace drmpc {

__global__ void iteration_kernel(const __grid_constant__ ProblemView problem,
                                 const __grid_constant__ SequenceView sequence,
                                 const __grid_constant__ Workspace work, std::uint32_t number,
                                 int iteration) {
  const WarpTeam team;
  if (iteration == 1) begin_sequence(team, problem, sequence, work, number);
  condense_trajectory(team, problem, sequence, work, iteration - 1);
  run_iteration(team, problem, sequence, work, number, iteration);
}

}  // namespace drmpc
