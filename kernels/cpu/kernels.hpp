// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include <cstdint>

#include "kernels/learning/sequence.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

/// The widest CPU team. `ProblemView::lanes` is this whatever the instruction set.
inline constexpr int kCpuLanes = 8;

struct CpuKernels {
  using Phase = void (*)(const ProblemView& problem, const SequenceView& sequence,
                         const Workspace& work, std::uint32_t number, int iteration);

  const char* name;
  /// Runs one iteration, after beginning the sequence if it is the first.
  Phase run_iteration;
  /// Takes the problem with the long horizon.
  Phase refine;
  /// See learning/first_trajectory.hpp. It has no use for the iteration.
  Phase find_trajectory;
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
