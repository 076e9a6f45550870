// Single kernels, callable from a test for each kind of team.
#pragma once

#include <ostream>
#include <vector>

#include "tests/support/probe_kernels.hpp"

namespace drmpc {

namespace portable {
extern const Probes kProbes;
}
namespace avx2 {
extern const Probes kProbes;
}
namespace avx512 {
extern const Probes kProbes;
}

/// The scalar reference first, then each instruction set that this processor has.
std::vector<Probes> cpu_probes();

inline std::ostream& operator<<(std::ostream& out, const Probes& probes) {
  return out << probes.name;
}

}  // namespace drmpc
