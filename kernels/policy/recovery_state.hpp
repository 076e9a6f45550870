// What a controller keeps, and is told, when its plant may differ from its model.
#pragma once

#include "kernels/planner/tracking/fallback.hpp"
#include "kernels/policy/learning/problem.hpp"

namespace drmpc {

struct RecoverySettings {
  Interface user;
  /// With a tube: the feedback, [input][state], and the box that a state may be from the one that
  /// was expected, [low, high][state]. Without one they are null.
  const double* gain;
  const double* prediction_error;
  double sensor_reach;  ///< With a tube, how far the real state may be from the one that is seen.
  Program misses_goal;  ///< Above 0 where a real state does. It is -1 if there is no goal.
  int duration;
  int remembered_inputs;

  /// Writes the tube's inputs into `point`, which has this many `states`.
  DRMPC_INLINE void feed_back(const double* planned, int states, double* point) const {
    for (int j = 0; j < user.inputs; ++j) {
      double input = planned[states + j];
      for (int i = 0; i < user.states; ++i)
        input += gain[j * user.states + i] * (point[i] - planned[i]);
      point[states + j] = user.limits[j].clamp(input, point);
    }
  }
};

/// How an iteration stands.
struct RecoveryState {
  static constexpr int kPatience = 16;  ///< Idle steps.

  Plan plan;            ///< The last that was verified. Its `step` is the plant's.
  Plan nominal;         ///< Once the plant has left the nominal trajectory, where that stands.
  Plan candidate_plan;  ///< From the state in hand.
  int spare;            ///< The spare trajectory that `plan` is not in.
  bool has_left;
  bool has_fallen_back;  ///< At the last step.
  // Of the state that was last seen.
  bool is_on_plan;
  bool has_arrived;
  int idle_steps = 0;    ///< Fallbacks since it last got further along the plan.
  bool is_over = false;  ///< For a caller that may pause: whether only the rehearsal is left.

  /// Whether the plan runs on ahead of a plant that came to a stand.
  DRMPC_INLINE bool is_led() const { return idle_steps >= kPatience; }
};

struct RecoveryMemory {
  RecoveryState* course;
  double* point;     ///< The state that was last seen, and once it is chosen, the input.
  double* expected;  ///< The state that the model gave for it.
};

inline RecoveryMemory lay_out_recovery(const Lmpc& problem, Workspace& memory) {
  if (problem.steering == nullptr) return {};
  return {memory.take<RecoveryState>(1), memory.take(problem.width()), memory.take(problem.states)};
}

struct Decision {
  Path path;  ///< The plan or the fallback, from this step.
  double cost;
  Proof proof;
  bool is_verified;
  bool has_lost_a_plan;
};

}  // namespace drmpc
