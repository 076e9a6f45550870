#include "kernels/cpu/kernels.hpp"

#include "kernels/cpu/simd_team.hpp"
#include "kernels/learning/first_trajectory.hpp"
#include "kernels/learning/iteration.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {
namespace {

static_assert(SimdTeam::width >= DRMPC_LEAST_LANES,
              "the compiler flags do not give the SIMD width");

void launch_iteration(const ProblemView& problem, const SequenceView& sequence,
                      const Workspace& work, std::uint32_t number, int iteration) {
  const SimdTeam team;
  if (iteration == 1) begin_sequence(team, problem, sequence, work, number);
  for (int j = problem.first_new_trajectory(iteration); j < problem.trajectory_of(iteration); ++j) {
    condense_trajectory(team, problem, sequence, work, j);
  }
  prepare(team, problem, sequence, work, iteration);
  drive(team, problem, sequence, work, number, iteration);
  learn(team, problem, sequence, work, number, iteration);
}

void launch_refinement(const ProblemView& problem, const SequenceView& sequence,
                       const Workspace& work, std::uint32_t number, int iteration) {
  refine(SimdTeam{}, problem, sequence, work, number, iteration);
}

void launch_search(const ProblemView& problem, const SequenceView& sequence, const Workspace& work,
                   std::uint32_t number, int /*iteration*/) {
  find_trajectory(SimdTeam{}, problem, sequence, work, number);
}

}  // namespace

const CpuKernels kKernels{DRMPC_INSTRUCTION_SET_NAME, launch_iteration, launch_refinement,
                          launch_search};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
