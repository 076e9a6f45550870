// What a study records of every iteration. host/results/variables.hpp maps the fields to the study
// file's variables.
#pragma once

#include <cstdint>

namespace drmpc {

enum class Status : std::int8_t {
  kReached = 0,
  kStepLimit = 1,
  kAborted = 2,
  kNotArrived = 3,
  kNotSetUp = 4  ///< The host sets this, for a draw of [vary] that the kernels never see.
};

/// The kinds of limit that a plant can break.
enum class Limit : std::int8_t { kNone, kStateMin, kStateMax, kConstraint, kDeadline };

struct Outcome {
  double cost;
  double collision_probability;
  double swept_collision_probability;
  double unguarded_probability;
  double hidden_probability;
  double unresolved_probability;
  double unresolved_risk;
  double unscored_probability;
  double true_risk;
  double robust_risk;
  double radius;
  double limit_excess;
  double goal_miss;
  std::int32_t steps;
  std::int32_t proven_plans;
  std::int32_t safe_set_size;
  std::int32_t safe_trajectories;
  std::int32_t dropped_after;
  std::int32_t lost_plans;
  std::int32_t nan_rollouts;
  std::int32_t fallback_steps;
  std::int32_t broken_limit_index;
  std::int32_t skipped_constraint;
  Limit broken_limit;
  Status status;
  bool law_in_set;
  bool collided;
  std::int8_t swept_collided;  ///< This and `robot_contact` are -1 if a file lacks them.
  std::int8_t robot_contact;
};

}  // namespace drmpc
