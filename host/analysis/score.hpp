// A sequence as one independent observation. Its iterations are correlated, so they are averaged.
#pragma once

#include <span>

#include "host/analysis/statistics.hpp"
#include "kernels/score/outcome.hpp"

namespace drmpc {

/// The most by which a plant broke a limit, and which limit that was.
struct Violation {
  double excess = 0;
  Limit limit = Limit::kNone;
  int index = 0;

  void raise_to(const Violation& other) {
    if (other.excess > excess) *this = other;
  }
};

struct Score {
  /// Of all the iterations in `sequence`, which may be just one.
  Score(std::span<const Outcome> sequence, double delta);

  double first_cost;
  double last_cost;
  double mean_cost = 0;
  double collision_probability = 0;
  double swept_collision_probability = 0;  ///< Like the next six, NaN if the file lacks it.
  double unguarded_probability = 0;
  double hidden_probability = 0;
  double unresolved_probability = 0;
  double unresolved_risk = 0;  ///< The most in any iteration.
  double robot_contact = 0;
  double unscored_probability = 0;
  double collision_rate = 0;
  double over_limit = 0;  ///< The fraction whose true CVaR is above delta.
  double law_in_set = 0;
  // Shares that are 0 without a plant.
  double limit_broken = 0;
  double fell_back = 0;
  double not_arrived = 0;
  double goal_missed = 0;  ///< NaN if the file lacks it.
  Violation worst_violation;
  double peak_goal_miss = 0;
  int skipped_constraint = 0;
  double peak_risk;
  bool is_robust = true;  ///< Whether it guarded against every support point throughout.
  // Totals.
  std::int64_t collisions = 0;
  std::int64_t plans = 0;
  std::int64_t proven_plans = 0;
  std::int64_t aborted = 0;
  std::int64_t step_limited = 0;
  std::int64_t lost_plans = 0;
  std::int64_t nan_rollouts = 0;
};

/// Scores, summed up over sequences.
struct Tally {
  void add(const Score& score);
  /// The fraction of iterations in which the true CVaR kept to its limit.
  Estimate reliability() const;

  Sample first_cost;
  Sample last_cost;
  Sample mean_cost;
  Proportion collision_probability;
  Proportion swept_collision_probability;
  Sample unguarded_probability;
  Sample hidden_probability;
  Sample unresolved_probability;
  double unresolved_risk = 0;
  Proportion robot_contact;
  Proportion unscored_probability;
  Proportion collision_rate;
  Proportion over_limit;
  Proportion law_in_set;
  Proportion limit_broken;
  Proportion fell_back;
  Proportion not_arrived;
  Proportion goal_missed;
  Violation worst_violation;
  double peak_goal_miss = 0;
  int skipped_constraint = 0;  ///< As in `Outcome`, of any iteration.
  Proportion ever_collided;
  Proportion always_reliable;
  Ratio proven;
  bool is_robust = true;
  bool is_constrained = false;
  std::int64_t aborted = 0;
  std::int64_t step_limited = 0;
  std::int64_t lost_plans = 0;
  std::int64_t nan_rollouts = 0;
};

/// Two cases on the same disturbances, sequence by sequence.
struct PairedTally {
  void add(const Score& score, const Score& baseline);

  Sample last_cost;
  Sample mean_cost;
  ProportionDifference collision_probability;
  ProportionDifference swept_collision_probability;
  ProportionDifference collision_rate;
  ProportionDifference reliability;
  ProportionDifference limit_broken;
};

}  // namespace drmpc
