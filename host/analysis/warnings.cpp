#include "host/analysis/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/scenario/document.hpp"
#include "host/support/errors.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

/// Rounding, and the error of a real law's figures, are well under this share of the whole.
constexpr double kTellingShare = 0.01;

std::string unscored_risk(const Tally& tally) {
  const double chance = tally.unscored_probability.average();
  if (!(chance > kTellingShare * tally.collision_probability.average())) return "";
  return fmt::format(
      "The stretch within mpc.tolerance of the target is unscored, but collides with probability "
      "{:.2g}, so collisions read too low. Lower mpc.tolerance.",
      chance);
}

std::string danger_between_steps(const Tally& tally) {
  const double swept = tally.swept_collision_probability.average();
  if (!(tally.unguarded_probability.average() > kTellingShare * swept)) return "";
  return fmt::format(
      "Collisions also happen between steps, where the controller does not look: counting those, "
      "the probability is {:.2g}, not {:.2g}. "
      "Set risk.between_steps = true.",
      swept, tally.collision_probability.average());
}

std::string danger_within_bins(const Tally& tally) {
  const double hidden = tally.hidden_probability.average();
  if (!(hidden > 2 * kTellingShare * tally.collision_probability.average())) return "";
  return fmt::format(
      "The bins hide collisions from the controller: with probability {:.2g}, the real law "
      "collides "
      "where the support points do not. Set risk.within_bins = true.",
      hidden);
}

std::string unresolved_law(const Tally& tally) {
  const double unresolved = tally.unresolved_probability.average();
  if (!(unresolved > 5 * kTellingShare * tally.swept_collision_probability.average())) return "";
  return fmt::format(
      "The continuous law could not be cut finely enough, so the collision probabilities are upper "
      "bounds, and may be too high by {:.2g}. Give it fewer components, or give samples of it.",
      unresolved);
}

std::string robots_touch(const Tally& tally) {
  if (!(tally.robot_contact.average() > 0)) return "";
  return fmt::format(
      "Two robots touch in {:.3g} % of the iterations, which no collision figure counts. "
      "To keep them apart takes risk.between_steps = true, and outside a fleet risk.separation "
      "too.",
      100 * tally.robot_contact.average());
}

std::string never_arrives(const Tally& tally) {
  if (!(tally.not_arrived.average() > kTellingShare)) return "";
  return fmt::format(
      "The plant did not arrive in {:.3g} % of the iterations. Those are scored only as far as "
      "they got, so their collisions may read too low. "
      "{}If it is slow, raise mpc.max_steps; if it hovers near the target, mpc.tolerance; if it "
      "stops or stays away, mpc.horizon. One that ends its duration outside its goal counts too.",
      100 * tally.not_arrived.average(),
      tally.peak_excess == kInfinity
          ? "In some the state ran away or was NaN, which counts as a collision. "
          : "");
}

std::string lost_plans(const Tally& tally) {
  if (tally.lost_plans == 0) return "";
  return fmt::format(
      "A cheaper plan was lost to rounding or length at {}, so collisions may read too low. Bring "
      "the weights closer together, or raise mpc.max_steps.",
      counted(tally.lost_plans, "step"));
}

std::string undefined_formulas(const Tally& tally) {
  if (tally.nan_rollouts == 0) return "";
  return fmt::format("A formula gave NaN in {}, taken as unsafe.",
                     counted(tally.nan_rollouts, "rollout"));
}

bool asks_for_proofs(const std::string& scenario) {
  try {
    return scenario.find("gap") != std::string::npos &&
           parse_document(scenario, "the scenario")["planner"]["gap"].is_number();
  } catch (const InputError&) {
    return false;  // Its file has been edited.
  }
}

std::string open_proofs(const TalliedCase& one) {
  if (!one.asks_for_proofs) return "";
  const double open = 1 - one.tally.proven.proportion().mean;
  if (!(open > 0)) return "";
  return fmt::format(
      "{:.2g} % of the plans were not proven to planner.gap, so better ones may exist; plan_bound "
      "says how much better. Raise planner.nodes or planner.gap.",
      100 * open);
}

/// Adds the first case's text, of those that have one.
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
  for (const auto fault : {danger_between_steps, danger_within_bins, robots_touch, unscored_risk,
                           unresolved_law, never_arrives, lost_plans, undefined_formulas}) {
    add_warning(cases, [&](const TalliedCase& one) { return fault(one.tally); }, warnings);
  }
  add_warning(cases, open_proofs, warnings);
  return warnings;
}

std::vector<std::string> warnings_of(const Summary& summary, const std::vector<int>& numbers) {
  std::vector<TalliedCase> cases;
  cases.reserve(summary.cases.size());
  for (int index = 0; index < std::ssize(summary.cases); ++index) {
    cases.push_back({summary.cases[index].tally,
                     numbers.empty() ? summary.study.first_case + index : numbers[index],
                     asks_for_proofs(summary.study.origin.scenarios[index])});
  }
  std::vector<std::string> warnings = summary.study.warnings;
  const bool has_stalled = !warnings.empty() && warnings.back().starts_with(kStallWords);
  const std::vector<std::string> found = warnings_of(cases);
  warnings.insert(warnings.end() - (has_stalled ? 1 : 0), found.begin(), found.end());
  return warnings;
}

}  // namespace drmpc
