#include "host/analysis/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/scenario_facts.hpp"
#include "host/support/words.hpp"
#include "kernels/core/portability.hpp"

namespace drmpc {
namespace {

/// A part of a probability earns a warning when it is over this fraction of the whole. Rounding,
/// and the error of integrating a real distribution, are well under it.
constexpr double kTellingFraction = 0.01;

std::string not_set_up(const Tally& tally) {
  if (tally["not_set_up"].total() == 0) return "";
  return fmt::format(
      "The task could not be set up in {} of {}, for the values that [vary] drew. Those have "
      "status 4. They count as failures in every probability and requirement, and the costs and "
      "the metrics leave them out. `drmpc replay` of one says why.",
      tally["not_set_up"].total(), counted(tally.sequences(), "sequence"));
}

std::string unscored_risk(const Tally& tally) {
  const double probability = tally["unscored_probability"].average();
  if (!(probability > kTellingFraction * tally["collision_probability"].average())) return "";
  return fmt::format(
      "The collision figures leave out the steps within mpc.tolerance of the target, but those "
      "steps collide with probability {:.2g}, so the figures are too low. Lower mpc.tolerance.",
      probability);
}

std::string danger_between_steps(const TalliedCase& one) {
  const Tally& tally = one.tally;
  const double swept = tally["swept_collision_probability"].average();
  if (!(tally["unguarded_probability"].average() > kTellingFraction * swept)) return "";
  const double at_steps = tally["collision_probability"].average();
  const int digits = fmt::format("{:.2g}", swept) == fmt::format("{:.2g}", at_steps) ? 4 : 2;
  if (!is_planning(one.scenario))
    return fmt::format(
        "Collisions also happen between steps: counting those, the probability is {0:.{2}g}, not "
        "{1:.{2}g}.",
        swept, at_steps, digits);
  return fmt::format(
      "Collisions also happen between steps, which the controller does not check: counting those, "
      "the probability is {0:.{2}g}, not {1:.{2}g}. Set risk.between_steps = true.",
      swept, at_steps, digits);
}

std::string danger_within_bins(const TalliedCase& one) {
  const Tally& tally = one.tally;
  const double hidden = tally["hidden_probability"].average();
  if (!(hidden > 2 * kTellingFraction * tally["collision_probability"].average())) return "";
  if (!is_planning(one.scenario)) return "";  // Only a planner uses the bins.
  return fmt::format(
      "The bins hide collisions from the controller: with probability {:.2g}, an iteration has a "
      "collision that the binned values of w would not cause. Set risk.within_bins = "
      "true.",
      hidden);
}

std::string unresolved_distribution(const Tally& tally) {
  const double unresolved = tally["unresolved_probability"].average();
  if (!(unresolved > 0)) return "";
  return fmt::format(
      "The continuous distribution could not be integrated to the usual tolerance, so the "
      "collision probabilities are upper bounds, and may be too high by {:.2g}.",
      unresolved);
}

std::string unresolved_risk(const Tally& tally) {
  const double unresolved = tally["unresolved_risk"].largest();
  if (!(unresolved > 0)) return "";
  return fmt::format(
      "The true CVaR could not be integrated to the usual tolerance, so it is an upper bound{}. "
      "The reliability may therefore be too low.",
      unresolved < kInfinity
          ? fmt::format(", and may be too high by {:.2g}", unresolved)
          : "; the bound is infinite, since g may be unbounded or NaN for some w");
}

std::string robots_touch(const Tally& tally) {
  if (!(tally["robot_contact"].average() > 0)) return "";
  return fmt::format(
      "Two robots touch in {:.3g} % of the iterations, which no collision figure counts. Only a "
      "planning controller keeps robots apart. For that it needs risk.between_steps = true, "
      "risk.separation (except in a fleet), and a plant that has the planned size and stays in its "
      "tube.",
      100 * tally["robot_contact"].average());
}

std::string ends_at_once(const Tally& tally) {
  if (tally["ended_at_start"].total() == 0) return "";
  return fmt::format(
      "{} took no step, because the start was already in the goal or within mpc.tolerance of the "
      "target. Those count as safe. To study a controller that holds its state, give "
      "system.duration.",
      counted(tally["ended_at_start"].total(), "iteration"));
}

std::string diverges(const Tally& tally) {
  if (tally.worst_violation.excess == kInfinity)
    return fmt::format(
        "In some iterations the state diverged, or the state or a constraint was NaN. Each such "
        "iteration counts as breaking a limit by an infinite amount{}.",
        tally.is_constrained() ? ", and as a collision" : "");
  if (tally["mean_cost"].sample().count() == 0 || std::isfinite(tally["mean_cost"].average()))
    return "";
  return "In some iterations the cost was NaN or overflowed, so the mean cost has no value.";
}

std::string never_arrives(const TalliedCase& one) {
  const double fraction =
      one.tally["not_arrived"].average() - static_cast<double>(one.tally["not_set_up"].total()) /
                                               static_cast<double>(one.tally.sequences());
  if (!(fraction > kTellingFraction)) return "";
  if (has_duration(one.scenario))
    return fmt::format(
        "The plant did not arrive in {:.3g} % of the iterations: it was outside system.goal at the "
        "end of system.duration, or it stopped early.",
        100 * fraction);
  return fmt::format(
      "The plant did not arrive in {:.3g} % of the iterations. Those are scored only as far as "
      "they got, so their collision probability may be too low. If the plant is slow, raise "
      "mpc.max_steps. If it hovers near the target, raise mpc.tolerance{}.",
      100 * fraction,
      is_planning(one.scenario)
          ? R"(. If it stops or stays away, raise mpc.horizon. If a steady disturbance holds it off the target, use controller.type = "mpc" with controller.offset_free = true)"
          : "");
}

std::string lost_plans(const Tally& tally) {
  if (tally["lost_plans"].total() == 0) return "";
  return fmt::format(
      "At {}, a cheaper plan was discarded because of rounding error or because it was too long, "
      "so the collision probability may be too low. Bring the cost's weights closer together, or "
      "raise mpc.max_steps.",
      counted(tally["lost_plans"].total(), "step"));
}

std::string undefined_formulas(const Tally& tally) {
  if (tally["nan_rollouts"].total() == 0) return "";
  return fmt::format("A formula gave NaN in {} of candidate plans, which were treated as unsafe.",
                     counted(tally["nan_rollouts"].total(), "rollout"));
}

std::string skipped_constraint(const TalliedCase& one) {
  if (!(one.tally["skipped_constraint"].largest() > 0)) return "";
  return fmt::format(
      "The goal was met before the constraint {} began, so the constraint applies at no step of "
      "the trajectory. To make the task wait for it, add a comparison of t to system.goal, such as "
      "\"t >= 20\".",
      constraint_name(one.scenario,
                      static_cast<int>(one.tally["skipped_constraint"].largest()) - 1));
}

std::string open_proofs(const TalliedCase& one) {
  if (!asks_for_proofs(one.scenario)) return "";
  const double open = 1 - one.tally.proven.average();
  if (!(open > 0)) return "";
  return fmt::format(
      "{:.2g} % of the plans were not proven to be within planner.gap of the optimum, so better "
      "plans may exist; the variable plan_bound says how much better. Raise planner.nodes or "
      "planner.gap.",
      100 * open);
}

/// Adds one warning: the text of the first case that has one, with the number of other such cases.
template <class Text>
void add_warning(const std::vector<TalliedCase>& cases, Text text_of,
                 std::vector<std::string>& warnings) {
  const auto has_text = [&](const TalliedCase& one) { return !text_of(one).empty(); };
  const auto first = std::ranges::find_if(cases, has_text);
  if (first == cases.end()) return;
  const auto others = static_cast<int>(std::count_if(first + 1, cases.end(), has_text));
  warnings.push_back(cases.size() == 1 ? text_of(*first)
                                       : in_cases(text_of(*first), first->number, others));
}

}  // namespace

std::vector<std::string> warnings_of(const std::vector<TalliedCase>& cases) {
  std::vector<std::string> warnings;
  const auto add_of_tally = [&](std::string (*fault)(const Tally&)) {
    add_warning(cases, [&](const TalliedCase& one) { return fault(one.tally); }, warnings);
  };
  add_of_tally(not_set_up);
  add_warning(cases, danger_between_steps, warnings);
  add_warning(cases, danger_within_bins, warnings);
  for (const auto fault : {robots_touch, unscored_risk, unresolved_distribution, unresolved_risk,
                           ends_at_once, diverges})
    add_of_tally(fault);
  add_warning(cases, never_arrives, warnings);
  for (const auto fault : {lost_plans, undefined_formulas}) add_of_tally(fault);
  add_warning(cases, skipped_constraint, warnings);
  add_warning(cases, open_proofs, warnings);
  return warnings;
}

std::vector<std::string> warnings_of(const Summary& summary, const std::vector<int>& numbers) {
  std::vector<TalliedCase> cases;
  cases.reserve(summary.cases.size());
  for (int index = 0; index < std::ssize(summary.cases); ++index) {
    cases.push_back({summary.cases[index].tally,
                     numbers.empty() ? summary.study.first_case + index : numbers[index],
                     summary.study.origin.scenarios[index]});
  }
  std::vector<std::string> warnings = summary.study.warnings;
  const bool has_stalled = !warnings.empty() && warnings.back().starts_with(kStallWords);
  std::vector<std::string> found = warnings_of(cases);
  const auto other = std::ranges::find_if(
      summary.cases, [](const CaseSummary& one) { return !one.differing_risk_key.empty(); });
  if (other != summary.cases.end() && summary.is_constrained()) {
    found.push_back(fmt::format(
        "Each case's true CVaR is judged by its own {}, so their reliabilities cannot be compared: "
        "the case that collides more may look more reliable. Compare their collision "
        "probabilities.",
        other->differing_risk_key));
  }
  for (int m = 0; m < summary.study.metrics(); ++m) {
    std::int64_t undefined = 0;
    for (const CaseSummary& one : summary.cases)
      undefined +=
          one.metrics[m].undefined - one.tally["not_set_up"].total() * summary.study.iterations;
    if (undefined == 0) continue;
    found.push_back(fmt::format(
        "The metric {} has no value in {}, where its formula was NaN, the state diverged, or no "
        "input was applied. Its figures leave those out, and so may look better than the truth.",
        summary.study.metric_names[m], counted(undefined, "iteration")));
  }
  warnings.insert(warnings.end() - (has_stalled ? 1 : 0), found.begin(), found.end());
  return warnings;
}

}  // namespace drmpc
