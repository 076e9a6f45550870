#include "host/analysis/warnings.hpp"

#include <fmt/format.h>

#include "host/support/words.hpp"

namespace drmpc {
namespace {

std::string unscored_risk(const Tally& tally) {
  constexpr double kNegligibleShare = 0.01;
  const double chance = tally.unscored_probability.average();
  if (!(chance > kNegligibleShare * tally.collision_probability.average())) return "";
  return fmt::format(
      "The stretch within mpc.tolerance of the target is unscored, but collides with probability "
      "{:.2g}, so collisions read too low. Lower mpc.tolerance.",
      chance);
}

std::string lost_plans(const Tally& tally) {
  if (tally.lost_plans == 0) return "";
  return fmt::format(
      "A cheaper plan was lost to rounding or length at {}, so collisions may read too low. Bring "
      "the units and weights closer together, or raise mpc.max_steps.",
      counted(tally.lost_plans, "step"));
}

std::string undefined_formulas(const Tally& tally) {
  if (tally.nan_rollouts == 0) return "";
  return fmt::format("A formula gave NaN in {}, taken as unsafe.",
                     counted(tally.nan_rollouts, "rollout"));
}

}  // namespace

std::vector<std::string> warnings_of(const Summary& summary) {
  std::vector<std::string> warnings = summary.study.warnings;
  for (const auto fault : {unscored_risk, lost_plans, undefined_formulas}) {
    std::vector<int> cases;
    for (int index = 0; index < summary.study.cases(); ++index) {
      if (!fault(summary.cases[index].tally).empty()) cases.push_back(index);
    }
    if (cases.empty()) continue;
    const std::string text = fault(summary.cases[cases.front()].tally);
    warnings.push_back(summary.study.cases() == 1
                           ? text
                           : in_cases(text, summary.study.first_case + cases.front(),
                                      static_cast<int>(cases.size()) - 1));
  }
  return warnings;
}

}  // namespace drmpc
