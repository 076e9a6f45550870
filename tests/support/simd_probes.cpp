#include "kernels/cpu/simd_team.hpp"
#include "tests/support/probes.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {

const Probes kProbes = probes_of<SimdTeam>(DRMPC_INSTRUCTION_SET_NAME);

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
