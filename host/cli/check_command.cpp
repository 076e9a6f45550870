#include <fmt/format.h>

#include <algorithm>

#include "host/cli/commands.hpp"
#include "host/cli/words.hpp"
#include "host/scenario/cases.hpp"
#include "host/scenario/condense.hpp"

namespace drmpc {
namespace {

/// The assumptions of the guarantees. A scenario that breaks one of the first three is refused.
std::string assumptions(const Scenario& scenario) {
  std::string text =
      "  holds  The target is an equilibrium within the limits.\n"
      "  holds  The stage cost is positive away from the target.\n";
  text += fmt::format(
      "  holds  The initial trajectory keeps the limits{} and reaches the target in {}.\n",
      scenario.is_constrained() ? ", is safe for every support point" : "",
      counted(scenario.mpc.initial.rows - 1, "step"));
  const int states = scenario.system.states();
  const int directions = reachable_directions(scenario);
  const std::string plan = "A plan of " + counted(scenario.mpc.horizon, "step");
  if (directions == states) return text + fmt::format("  holds  {} can move every state.\n", plan);
  return text + fmt::format(
                    "  fails  {} can move the state in only {} of {} directions. The guarantees "
                    "stand,\n         but few safe states are within reach, so learning may be "
                    "slow; try a longer horizon.\n",
                    plan, directions, states);
}

}  // namespace

std::string check_command(const ScenarioArguments& arguments) {
  const Cases cases = load_cases(arguments.file, arguments.overrides);
  const Scenario& first = cases.first();
  std::string text = fmt::format(
      "{} is valid.\n{}, {}, {}, {} and {}.\n{} of {} of {}.\n", arguments.file,
      counted(first.system.states(), "state"), counted(first.system.inputs(), "input"),
      counted(first.uncertainty.support.rows, "support point"),
      counted(std::ssize(first.geometry.robots), "robot"),
      counted(std::ssize(first.geometry.obstacles), "obstacle"),
      counted(std::ssize(cases.list), "case"), counted(first.study.sequences, "sequence"),
      counted(first.study.iterations, "iteration"));

  std::vector<std::string> findings;
  findings.reserve(cases.list.size());
  for (const Case& one : cases.list) findings.push_back(assumptions(one.scenario));
  if (std::ranges::count(findings, findings.front()) == std::ssize(findings)) {
    return text + "\nAssumptions:\n" + findings.front();
  }
  for (std::size_t index = 0; index < findings.size(); ++index) {
    text += fmt::format("\nAssumptions in case {}:\n{}", index, findings[index]);
  }
  return text;
}

}  // namespace drmpc
