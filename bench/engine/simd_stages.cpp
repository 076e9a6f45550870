#include "bench/engine/stages.hpp"
#include "kernels/cpu/simd_team.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {

const CpuStages kStages{
    SimdTeam::width,
    [](const ProblemView& problem, const SequenceView& sequence, const Workspace& work, Stage stage,
       int repeats) { repeat_stage(SimdTeam{}, problem, sequence, work, stage, repeats); }};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
