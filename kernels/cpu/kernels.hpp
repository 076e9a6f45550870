// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include "kernels/loop/sequence.hpp"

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

  // The members of `LmpcController` and `Recovery`, for a caller with a world of its own.
  void (*reset)(View);
  void (*learn)(View, int end);
  void (*begin_iteration)(View, int first_to_condense, int from);
  void (*improve_among)(View, const Lmpc& longest, const AnnouncedPaths&,
                        Plan&);  ///< As in `Agent`.
  void (*see)(View, const double* state);
  Decision (*decide)(View);
  double (*cost_of)(View, double* points, int count);
  double (*end_iteration)(
      View, bool aborted);  ///< It completes the model's trajectory first, and gives its cost.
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
