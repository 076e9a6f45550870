#include "kernels/cpu/kernels.hpp"

#include "kernels/cpu/simd_team.hpp"
#include "kernels/learning/iteration.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {
namespace {

static_assert(SimdTeam::width >= DRMPC_LEAST_LANES,
              "the compiler flags do not give the SIMD width");

void launch_iteration(const ProblemView& problem, const SequenceView& sequence,
                      const Workspace& work, std::uint32_t number, int iteration) {
  const SimdTeam team;
  if (iteration == 1) begin_sequence(team, problem, sequence, work, number);
  condense_trajectory(team, problem, sequence, work, iteration - 1);
  prepare(team, problem, sequence, iteration);
  drive(team, problem, sequence, work, number, iteration);
  learn(team, problem, sequence, work, number, iteration);
}

}  // namespace

const CpuKernels kKernels{DRMPC_INSTRUCTION_SET_NAME, launch_iteration};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
