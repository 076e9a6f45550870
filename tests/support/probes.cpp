#include "tests/support/probes.hpp"

#include <hwy/targets.h>

#include "kernels/core/scalar_team.hpp"

namespace drmpc {

std::vector<Probes> cpu_probes() {
  std::vector<Probes> all{probes_of<ScalarTeam>("scalar"), portable::kProbes};
#ifdef DRMPC_HAS_AVX2
  if ((hwy::SupportedTargets() & HWY_AVX2) != 0) all.push_back(avx2::kProbes);
#endif
#ifdef DRMPC_HAS_AVX512
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) all.push_back(avx512::kProbes);
#endif
  return all;
}

}  // namespace drmpc
