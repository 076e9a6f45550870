// The built-in figures of a summary, a row for each.
//
// A sequence is one independent observation. Its iterations are correlated, so a figure first
// reduces them to one value, and its kind then says what is made of those values over sequences.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "kernels/core/reduction.hpp"
#include "kernels/score/outcome.hpp"

namespace drmpc {

enum class FigureKind : std::uint8_t {
  kProbability,  ///< A mean of values from 0 to 1, with an interval that always holds.
  kMean,         ///< A mean of values of any size, with an approximate interval.
  kLargest,
  kTotal,
};

/// What a figure is worked out from: one iteration, and the limit on its CVaR.
struct Judged {
  const Outcome& outcome;
  double delta;

  double is_over_limit() const { return outcome.true_risk <= delta + kRiskTolerance ? 0 : 1; }
};

struct FigureRow {
  std::string_view name;
  std::string_view meaning;  ///< For the manual. It is empty if no table of the summary shows it.
  Reduction reduction;
  FigureKind kind;
  double (*value)(Judged);  ///< NaN if the file lacks what it needs.
  /// A row with a heading is shown by the summary's tables and by the report, with no other code,
  /// for each study that has its `variable`.
  const char* heading = nullptr;
  const char* variable = nullptr;
};

namespace figures {

using enum Reduction;
constexpr FigureKind kProbability = FigureKind::kProbability;
constexpr FigureKind kAverage = FigureKind::kMean;
constexpr FigureKind kLargest = FigureKind::kLargest;
constexpr FigureKind kTotal = FigureKind::kTotal;

template <auto Member>
double field(Judged one) {
  return static_cast<double>(one.outcome.*Member);
}
template <auto Member>
double is_positive(Judged one) {
  if (!(field<Member>(one) >= 0)) return kNan;
  return field<Member>(one) > 0 ? 1 : 0;
}
template <auto Member>
double excess(Judged one) {
  return one.outcome.status == Status::kNotSetUp ? 0 : greater(field<Member>(one), 0.0);
}
template <Status Which>
double has_status(Judged one) {
  return one.outcome.status == Which ? 1 : 0;
}

inline constexpr auto kRows = std::to_array<FigureRow>({
    {"first_cost", "The cost of the first iteration.", kFirst, kAverage, field<&Outcome::cost>},
    {"last_cost", "The cost of the last iteration.", kLast, kAverage, field<&Outcome::cost>},
    {"mean_cost", "The mean cost of all the iterations.", kMean, kAverage, field<&Outcome::cost>},
    {"collision_probability", "The probability that an iteration collides at a step.", kMean,
     kProbability, field<&Outcome::collision_probability>},
    {"swept_collision_probability",
     "The probability that an iteration collides at a step, or on the straight segment between two "
     "steps.",
     kMean, kProbability, field<&Outcome::swept_collision_probability>},
    {"unscored_probability",
     "The probability of a collision at the steps within `mpc.tolerance` of the target, which the "
     "other collision figures leave out.",
     kMean, kProbability, field<&Outcome::unscored_probability>},
    {"unguarded_probability", "", kMean, kAverage, field<&Outcome::unguarded_probability>},
    {"hidden_probability", "", kMean, kAverage, field<&Outcome::hidden_probability>},
    {"unresolved_probability", "", kMean, kAverage, field<&Outcome::unresolved_probability>},
    {"unresolved_risk", "", kMax, kLargest, field<&Outcome::unresolved_risk>},
    {"robot_contact",
     "The fraction of iterations in which two robots touched, at a step or between two steps.",
     kMean, kProbability, is_positive<&Outcome::robot_contact>},
    {"collision_rate",
     "The fraction of iterations in which the disturbances that were drawn caused a collision. It "
     "is a noisier estimate of `collision_probability`.",
     kMean, kProbability, field<&Outcome::collided>},
    {"ever_collided",
     "The fraction of sequences in which the disturbances that were drawn caused any collision.",
     kMax, kProbability, field<&Outcome::collided>},
    {"collisions", "The number of the sequence's iterations that collided.", kSum, kTotal,
     field<&Outcome::collided>},
    {"over_limit",
     "The fraction of iterations whose true CVaR was over `delta` at some step, for some source.",
     kMean, kProbability, [](Judged one) { return one.is_over_limit(); }},
    {"always_reliable", "The fraction of sequences in which no iteration was over the limit.", kMin,
     kProbability, [](Judged one) { return 1 - one.is_over_limit(); }},
    {"peak_true_risk", "The sequence's highest true CVaR.", kMax, kLargest,
     field<&Outcome::true_risk>},
    {"law_in_set",
     "The fraction of iterations whose ambiguity set contained the true distribution.", kMean,
     kProbability, field<&Outcome::law_in_set>},
    {"has_finite_radius", "", kMax, kLargest,
     [](Judged one) { return one.outcome.radius < kInfinity ? 1.0 : 0.0; }},
    {"steps", "", kSum, kTotal, field<&Outcome::steps>},
    {"proven_plans", "", kSum, kTotal, field<&Outcome::proven_plans>},
    {"aborted",
     "The number of iterations that a collision aborted. They count in every other figure too.",
     kSum, kTotal, has_status<Status::kAborted>},
    {"step_limited",
     "The number of iterations that followed their last plan after `mpc.max_steps`. They count in "
     "every other figure too.",
     kSum, kTotal, has_status<Status::kStepLimit>},
    {"not_set_up",
     "The number of sequences whose draw of `[vary]` could not be set up. They count as failures "
     "in the probabilities, and are left out of the costs and the metrics.",
     kMax, kTotal, has_status<Status::kNotSetUp>},
    {"ended_at_start", "", kSum, kTotal,
     [](Judged one) {
       return one.outcome.steps == 0 && one.outcome.status == Status::kReached ? 1.0 : 0.0;
     }},
    {"lost_plans", "The total of the variable `lost_plans`. It should be 0.", kSum, kTotal,
     field<&Outcome::lost_plans>},
    {"nan_rollouts", "The total of the variable `nan_rollouts`. It should be 0.", kSum, kTotal,
     field<&Outcome::nan_rollouts>},
    {"skipped_constraint", "", kMax, kLargest, field<&Outcome::skipped_constraint>},
    // Programs may count on the order of the columns, so a new row with a heading goes last.
    {"limit_broken",
     "With a plant, the fraction of iterations that broke a limit, a constraint or the deadline at "
     "a step.",
     kMean, kProbability, [](Judged one) { return one.outcome.limit_excess > 0 ? 1.0 : 0.0; },
     "a limit was broken", "limit_excess"},
    {"fell_back",
     "With a plant, the fraction of iterations in which some step had no verified plan.", kMean,
     kProbability, [](Judged one) { return one.outcome.fallback_steps > 0 ? 1.0 : 0.0; },
     "the controller fell back", "limit_excess"},
    {"not_arrived",
     "With a plant, the fraction of iterations that did not finish the task. They ran out of "
     "`mpc.max_steps`, ended a `duration` outside the goal, or diverged. A state has diverged when "
     "it is NaN, a million times its usual size from the plan, or about 1e50 under any controller "
     "but the learning one. Divergence also counts as a broken limit and, if there is anything to "
     "hit, as a collision.",
     kMean, kProbability,
     [](Judged one) { return one.outcome.status >= Status::kNotArrived ? 1.0 : 0.0; },
     "it did not arrive", "limit_excess"},
    {"largest_limit_excess",
     "With a plant, the most by which any limit was broken, in that limit's units.", kMax, kLargest,
     excess<&Outcome::limit_excess>, "largest excess", "limit_excess"},
    {"goal_missed",
     "With a plant and a goal, the fraction of iterations whose real state ended outside the goal.",
     kMean, kProbability, is_positive<&Outcome::goal_miss>, "it missed the goal", "goal_miss"},
    {"largest_goal_miss", "With a plant and a goal, the most by which the goal was missed.", kMax,
     kLargest, excess<&Outcome::goal_miss>, "largest miss", "goal_miss"},
});

}  // namespace figures

inline constexpr std::size_t kFigureCount = figures::kRows.size();

/// A row of the table. A name that no row has does not compile.
struct Figure {
  std::size_t index = 0;

  consteval Figure(const char* name) {  // NOLINT(google-explicit-constructor)
    while (figures::kRows.at(index).name != name) ++index;
  }
  explicit Figure(std::size_t place) : index(place) {}

  const FigureRow& row() const { return figures::kRows[index]; }
};

}  // namespace drmpc
