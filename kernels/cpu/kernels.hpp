// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include <cstdint>

#include "kernels/learning/sequence.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

/// The widest CPU team. `ProblemView::lanes` is this whatever the instruction set.
inline constexpr int kCpuLanes = 8;

struct CpuKernels {
  const char* name;
  /// Runs one iteration, after beginning the sequence if it is the first.
  void (*run_iteration)(const ProblemView& problem, const SequenceView& sequence,
                        const Workspace& work, std::uint32_t number, int iteration);
};

namespace portable {
extern const CpuKernels kKernels;
}
namespace avx2 {
extern const CpuKernels kKernels;
}
namespace avx512 {
extern const CpuKernels kKernels;
}

}  // namespace drmpc
