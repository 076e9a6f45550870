#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/cli/commands.hpp"
#include "host/cli/text_table.hpp"
#include "host/scenario/assumptions.hpp"
#include "host/scenario/cases.hpp"
#include "host/study/cpu_backend.hpp"
#include "host/study/describe.hpp"
#include "host/study/needs.hpp"
#include "host/words.hpp"

namespace drmpc {
namespace {

std::string assumptions(const Case& checked) {
  constexpr std::array kStates{"holds", "fails", "undecided"};
  std::string text;
  for (const Assumption& one : assumptions_of(checked.scenario)) {
    text += fmt::format("  {:<9}  {}\n", kStates.at(one.state), one.claim);
    if (!one.remark.empty()) text += fmt::format("{:13}{}\n", "", one.remark);
  }
  return text;
}

std::string law_text(const Case& one) {
  if (!one.measurements) return "";
  const auto& [file, columns, count, first_line, last_line, law] = *one.measurements;
  std::vector<TextRow> rows{{"", "point", "w", "probability", "samples"}};
  for (int l = 0; l < law.support.rows; ++l) {
    rows.push_back({"", std::to_string(l),
                    fmt::format("{:.6g}", fmt::join(law.support[l],
                                                    law.support[l] + law.support.columns, ", ")),
                    fmt::format("{:.6g}", law.probabilities[l]),
                    fmt::format("{:.0f}", law.probabilities[l] * count)});
  }
  return fmt::format(
      "  {} from {} {} of {}, lines {} to {}.\n  Binning moves none by more than {:.3g}.\n{}",
      counted(count, "sample"), columns.size() == 1 ? "column" : "columns",
      printable(fmt::format("{}", fmt::join(columns, ", "))), printable(file), first_line,
      last_line, law.largest_move, aligned(rows));
}

/// What `say` gives for each case, or once if that is the same for all.
template <class Say>
std::string section(const Cases& cases, std::string_view title, Say say) {
  std::vector<std::string> texts;
  texts.reserve(cases.list.size());
  for (const Case& one : cases.list) texts.push_back(say(one));
  if (std::ranges::count(texts, texts.front()) == std::ssize(texts))
    return texts.front().empty() ? "" : fmt::format("\n{}:\n{}", title, texts.front());
  std::string text;
  for (std::size_t index = 0; index < texts.size(); ++index)
    text += fmt::format("\n{} in case {}:\n{}", title, index, texts[index]);
  return text;
}

}  // namespace

Answer check_command(const ScenarioArguments& arguments) {
  const Cases cases = load_cases(arguments.file, arguments.overrides);
  const Scenario& first = cases.first();
  const std::string text = fmt::format(
      "{} is valid.\n{}, {}, {}, {} and {}.\n{} of {} of {}.\n", arguments.file,
      counted(first.system.states(), "state"), counted(first.system.inputs(), "input"),
      counted(first.uncertainty.support.rows, "support point"),
      counted(std::ssize(first.geometry.robots), "robot"),
      counted(std::ssize(first.geometry.obstacles), "obstacle"),
      counted(std::ssize(cases.list), "case"), counted(first.study.sequences, "sequence"),
      counted(first.study.iterations, "iteration"));
  const Needs needs = estimate_needs(cases, describe(cases, {}), make_cpu_backend()->threads());
  return {text + fmt::format("It needs {}.\n", needs.text()) +
          section(cases, "The law of w", law_text) + section(cases, "Assumptions", assumptions)};
}

}  // namespace drmpc
