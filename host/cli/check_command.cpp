#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/cli/commands.hpp"
#include "host/cli/words.hpp"
#include "host/scenario/assumptions.hpp"
#include "host/scenario/cases.hpp"

namespace drmpc {
namespace {

std::string assumptions(const Scenario& scenario) {
  constexpr std::array kStates{"holds", "fails", "undecided"};
  std::string text;
  for (const Assumption& one : assumptions_of(scenario)) {
    text += fmt::format("  {:<9}  {}\n", kStates.at(one.state), one.claim);
    if (!one.remark.empty()) text += fmt::format("{:13}{}\n", "", one.remark);
  }
  return text;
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
