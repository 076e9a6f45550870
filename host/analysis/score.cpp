#include "host/analysis/score.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/core/scalar.hpp"

namespace drmpc {

Score::Score(std::span<const Outcome> sequence, double delta)
    : first_cost(sequence.front().cost),
      last_cost(sequence.back().cost),
      peak_risk(sequence.front().true_risk) {
  for (const Outcome& outcome : sequence) {
    mean_cost += outcome.cost;
    collision_probability += outcome.collision_probability;
    swept_collision_probability += outcome.swept_collision_probability;
    unguarded_probability += outcome.unguarded_probability;
    hidden_probability += outcome.hidden_probability;
    unresolved_probability += outcome.unresolved_probability;
    robot_contact += outcome.robot_contact < 0 ? kNan : outcome.robot_contact;
    unscored_probability += outcome.unscored_probability;
    is_robust = is_robust && outcome.radius == kInfinity;
    over_limit += outcome.true_risk <= delta + kRiskTolerance ? 0 : 1;
    law_in_set += outcome.law_in_set ? 1 : 0;
    limit_broken += outcome.limit_excess > 0 ? 1 : 0;
    fell_back += outcome.fallback_steps > 0 ? 1 : 0;
    not_arrived += outcome.status == Status::kNotArrived ? 1 : 0;
    goal_missed += std::isnan(outcome.goal_miss) ? kNan : select(outcome.goal_miss > 0, 1, 0);
    worst_violation.raise_to(
        {outcome.limit_excess, outcome.broken_limit, outcome.broken_limit_index});
    peak_goal_miss = greater(outcome.goal_miss, peak_goal_miss);
    unresolved_risk = greater(outcome.unresolved_risk, unresolved_risk);
    skipped_constraint = std::max(skipped_constraint, outcome.skipped_constraint);
    peak_risk = std::max(peak_risk, outcome.true_risk);
    collisions += outcome.collided ? 1 : 0;
    plans += outcome.steps;
    proven_plans += outcome.proven_plans;
    aborted += outcome.status == Status::kAborted ? 1 : 0;
    step_limited += outcome.status == Status::kStepLimit ? 1 : 0;
    lost_plans += outcome.lost_plans;
    nan_rollouts += outcome.nan_rollouts;
  }
  collision_rate = static_cast<double>(collisions);
  for (double* sum : {&mean_cost, &collision_probability, &swept_collision_probability,
                      &unguarded_probability, &hidden_probability, &unresolved_probability,
                      &robot_contact, &unscored_probability, &collision_rate, &over_limit,
                      &law_in_set, &limit_broken, &fell_back, &not_arrived, &goal_missed})
    *sum /= static_cast<double>(sequence.size());
}

void Tally::add(const Score& score) {
  first_cost.add(score.first_cost);
  last_cost.add(score.last_cost);
  mean_cost.add(score.mean_cost);
  collision_probability.add(score.collision_probability);
  swept_collision_probability.add(score.swept_collision_probability);
  unguarded_probability.add(score.unguarded_probability);
  hidden_probability.add(score.hidden_probability);
  unresolved_probability.add(score.unresolved_probability);
  robot_contact.add(score.robot_contact);
  unscored_probability.add(score.unscored_probability);
  is_robust = is_robust && score.is_robust;
  is_constrained = is_constrained || score.peak_risk != -kInfinity;
  collision_rate.add(score.collision_rate);
  over_limit.add(score.over_limit);
  law_in_set.add(score.law_in_set);
  limit_broken.add(score.limit_broken);
  fell_back.add(score.fell_back);
  not_arrived.add(score.not_arrived);
  goal_missed.add(score.goal_missed);
  worst_violation.raise_to(score.worst_violation);
  peak_goal_miss = std::max(peak_goal_miss, score.peak_goal_miss);
  unresolved_risk = std::max(unresolved_risk, score.unresolved_risk);
  skipped_constraint = std::max(skipped_constraint, score.skipped_constraint);
  ever_collided.add(score.collisions > 0 ? 1 : 0);
  always_reliable.add(score.over_limit == 0 ? 1 : 0);
  proven.add(static_cast<double>(score.proven_plans), static_cast<double>(score.plans));
  aborted += score.aborted;
  step_limited += score.step_limited;
  lost_plans += score.lost_plans;
  nan_rollouts += score.nan_rollouts;
}

Estimate Tally::reliability() const {
  const Estimate over = over_limit.proportion();
  return {1 - over.mean, 1 - over.high, 1 - over.low};
}

void PairedTally::add(const Score& score, const Score& baseline) {
  last_cost.add(score.last_cost - baseline.last_cost);
  mean_cost.add(score.mean_cost - baseline.mean_cost);
  collision_probability.add(score.collision_probability - baseline.collision_probability);
  swept_collision_probability.add(score.swept_collision_probability -
                                  baseline.swept_collision_probability);
  collision_rate.add(score.collision_rate - baseline.collision_rate);
  reliability.add(baseline.over_limit - score.over_limit);
  limit_broken.add(score.limit_broken - baseline.limit_broken);
}

}  // namespace drmpc
