// What the learning controller keeps through an iteration when its plant may differ from its model.
#pragma once

#include "kernels/ocp/plan.hpp"

namespace drmpc {

struct RecoveryState {
  /// After this many fallback steps with no progress, the plan runs on ahead of the plant.
  static constexpr int kPatience = 16;

  Plan plan;  ///< The last verified plan. Its `step` is the plant's.
  /// The nominal closed loop, paused when the plant diverged. It is finished and stored at the end
  /// of the iteration.
  Plan nominal;
  Plan candidate;                ///< A plan from the measured state, while it is being sought.
  int spare;                     ///< The spare trajectory that `plan` is not in.
  bool has_left;                 ///< Whether the plant has diverged, so that `nominal` is set.
  bool is_on_plan;               ///< Whether the last measured state is on the plan.
  bool has_fallen_back = false;  ///< At the last step.
  bool has_ever_fallen_back = false;
  bool is_completing = false;  ///< Whether the plant has stopped, and only `nominal` goes on.
  int idle_steps = 0;          ///< Fallback steps since the plant last got further along the plan.

  /// Whether the plan is running on ahead of a plant that has stopped making progress.
  DRMPC_INLINE bool is_led() const { return idle_steps >= kPatience; }
};

}  // namespace drmpc
