// A sequence as one independent observation. Its iterations are correlated, so they are averaged.
#pragma once

#include <span>

#include "host/analysis/statistics.hpp"
#include "kernels/sim/outcome.hpp"

namespace drmpc {

struct Score {
  /// Of all the iterations in `sequence`, which may be just one.
  Score(std::span<const Outcome> sequence, double delta);

  double first_cost;
  double last_cost;
  double mean_cost = 0;
  double collision_probability = 0;
  double swept_collision_probability = 0;  ///< Like the next five, NaN if the file lacks it.
  double unguarded_probability = 0;
  double hidden_probability = 0;
  double unresolved_probability = 0;
  double robot_contact = 0;
  double unscored_probability = 0;
  double collision_rate = 0;
  double over_limit = 0;  ///< The share whose true CVaR is above delta.
  double law_in_set = 0;
  // Shares that are 0 without a plant.
  double limit_broken = 0;
  double fell_back = 0;
  double not_arrived = 0;
  double peak_excess = 0;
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
  /// The share of iterations in which the true CVaR kept to its limit.
  Estimate reliability() const;

  Sample first_cost;
  Sample last_cost;
  Sample mean_cost;
  Sample collision_probability;
  Sample swept_collision_probability;
  Sample unguarded_probability;
  Sample hidden_probability;
  Sample unresolved_probability;
  Sample robot_contact;
  Sample unscored_probability;
  Sample collision_rate;
  Sample over_limit;
  Sample law_in_set;
  Sample limit_broken;
  Sample fell_back;
  Sample not_arrived;
  double peak_excess = 0;
  Sample ever_collided;
  Sample always_reliable;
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
  ShareDifference collision_probability;
  ShareDifference swept_collision_probability;
  ShareDifference collision_rate;
  ShareDifference reliability;
  ShareDifference limit_broken;
};

}  // namespace drmpc
