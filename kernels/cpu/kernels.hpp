// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include "kernels/sim/sequence.hpp"

namespace drmpc {

/// The widest CPU team. `Ocp::lanes` is this whatever the instruction set.
inline constexpr int kCpuLanes = 8;

struct CpuKernels {
  using Phase = void (*)(const Simulation&, const SequenceView&, const TeamMemory&,
                         std::uint32_t number, int iteration);
  using View = const ControllerView&;

  const char* name;
  Phase run_iteration;  ///< It begins the sequence too, if this is its first.
  Phase refine_sequence;

  // The members of `LmpcController`, for a caller with a world of its own.
  void (*reset)(View);
  void (*learn)(View, int end);
  void (*begin_iteration)(View, int first_to_condense);
  Proof (*improve_plan)(View, Plan&);
  double (*end_iteration)(View, const Plan&, bool aborted);  ///< It completes the trajectory first.
  void (*refine)(View);
  bool (*make_feasible)(View, Plan&);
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
