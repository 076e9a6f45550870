#include "bench/engine/stages.hpp"
#include "kernels/cpu/simd_team.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {

const CpuStages kStages{SimdTeam::width, [](const Simulation& problem, const SequenceView& sequence,
                                            const TeamMemory& work, Stage stage, int repeats) {
                          repeat_stage(SimdTeam{}, problem, sequence, work, stage, repeats);
                        }};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
