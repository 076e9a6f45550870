// A policy chooses an input for each state that it measures. It sees the task and its own samples
// of w, and nothing else of the world. list.hpp names the policies that a scenario can choose.
#pragma once

#include "kernels/ocp/ports.hpp"

namespace drmpc {

/// At each step the closed loop calls `observe`, then `arrival`, and unless the task is over,
/// `act`. A `Measurement` is `PlannedState`, or a function from a state's index to its value.
/// That function's member `obstacles()`, if it has one, gives the positions of `SeenObstacles`.
template <class P, class Measurement>
concept Policy = requires(const P policy, Measurement measurement) {
  policy.observe(measurement);  // It may be called again before `act`.
  { policy.arrival() } -> std::same_as<Arrival>;
  { policy.act() } -> std::same_as<Decision>;
};

/// In the order of list.hpp.
enum class PolicyKind : std::uint8_t { kLearning, kFeedback, kMpc, kMppi, kExternal };

/// Whether a policy looks ahead, under a risk constraint.
DRMPC_INLINE bool is_planning(PolicyKind kind) {
  return kind != PolicyKind::kFeedback && kind != PolicyKind::kExternal;
}

struct PredictiveSettings;

/// What a scenario's [controller] table gives a policy. Each policy documents what it expects in
/// the two lists.
struct PolicySettings {
  PolicyKind kind;
  int own_states;  ///< The states of its own that its programs read.
  int kept;        ///< How many numbers the policy carries from one step to the next.
  int rollouts;    ///< Of MPPI.
  /// Each program reads a point, the time and the policy's own states, and gives results in the
  /// user's units.
  const Program* programs;
  const double* numbers;
  const PredictiveSettings* predictive;  ///< Of MPC and MPPI.
};

struct RecoveryState;

/// What a policy that measures its plant carries through an iteration.
struct PolicyState {
  double* point;            ///< The state that was last measured, and once it is chosen, the input.
  double* expected;         ///< The state that the model predicts for the next measurement.
  Arrival* arrival;         ///< At the last measurement.
  double* own;              ///< For a `StepwisePolicy`: the step, and then what its rule keeps.
  RecoveryState* recovery;  ///< For the learning controller.
};

}  // namespace drmpc
