// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

/// The widest CPU team. `Ocp::lanes` is this whatever the instruction set.
inline constexpr int kCpuLanes = 8;

// These are only declared, so that a user's controller, which needs this table, sees no simulated
// world.
struct Simulation;
struct ResultRows;
struct SequenceView;
struct TeamMemory;

struct CpuKernels {
  using View = const ControllerView&;

  const char* name;
  /// Runs every phase of one iteration. `longest` has the long horizon of `mpc.refine`.
  void (*run_iteration)(const Simulation& usual, const Simulation& longest, const SequenceView&,
                        const TeamMemory&, std::uint32_t number, int iteration);
  /// `LaneLoop::run_iteration`, for up to `kSideBySide` sequences.
  void (*run_in_lanes)(const Simulation&, const TeamMemory&, const ResultRows&, std::uint32_t first,
                       int count, int iteration);
  /// Runs an iteration of an `ExternalRule` up to its next decision: from its start if `begins`,
  /// and otherwise after a step with the inputs that the rule has been given. Returns false once
  /// the iteration has ended, and has been scored.
  bool (*run_to_decision)(const Simulation&, const SequenceView&, const TeamMemory&,
                          std::uint32_t number, int iteration, bool begins);
  /// `Iteration::score_same_plans`.
  void (*score_same_plans)(const Simulation&, const SequenceView&, const TeamMemory&,
                           std::uint32_t number, int iteration);

  // The members of `LmpcController` and of its policy, for a caller with a world of its own.
  void (*reset)(View);
  void (*learn)(View, int end);
  void (*begin_iteration)(View, int first_to_condense, int from);
  /// `Agent::improve`.
  void (*improve_among)(View, const Lmpc& longest, const AnnouncedPaths&, Plan&);
  void (*observe)(View, const double* state);
  Decision (*act)(View);
  void (*amend)(View, const double* applied);
  double (*cost_of)(View, double* points, int count);
  /// The learning controller first completes its nominal trajectory, and returns that trajectory's
  /// cost.
  double (*end_iteration)(View, bool aborted);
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
