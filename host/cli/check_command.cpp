#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/backend/cpu_backend.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/loading.hpp"
#include "host/cli/text_table.hpp"
#include "host/compile/assumptions.hpp"
#include "host/compile/cases.hpp"
#include "host/study/describe.hpp"
#include "host/study/needs.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

std::string assumptions(const Case& checked) {
  constexpr std::array kStates{"holds", "not met", "fails", "undecided"};
  std::string text;
  for (const Assumption& one : assumptions_of(checked.scenario)) {
    text += fmt::format("  {:<9}  {}\n", kStates.at(one.state), one.claim);
    if (!one.remark.empty()) text += fmt::format("{:13}{}\n", "", one.remark);
  }
  if (text.find("  not met  ") != std::string::npos)
    text += "  What is \"not met\" is usual, needs no action, and has no bearing on safety.\n";
  return text;
}

std::string law_text(const Case& one) {
  const Uncertainty& uncertainty = one.scenario.uncertainty;
  if (!uncertainty.measurements) return "";
  const auto& [file, columns, count, gaps, first_line, last_line, law, outlier] =
      *uncertainty.measurements;
  std::vector<std::string> names(law.support.columns);
  for (int c = 0; c < law.support.columns; ++c) names[c] = uncertainty.name_of(c);
  std::vector<TextRow> rows{
      {"", "point", fmt::format("{}", fmt::join(names, ", ")), "probability", "samples"}};
  for (int l = 0; l < law.support.rows; ++l) {
    rows.push_back({"", std::to_string(l),
                    fmt::format("{:.6g}", fmt::join(law.support[l],
                                                    law.support[l] + law.support.columns, ", ")),
                    fmt::format("{:.6g}", law.probabilities[l]),
                    fmt::format("{:.0f}", law.probabilities[l] * count)});
  }
  return fmt::format(
      "  {} from {} {} of {}, lines {} to {}{}.\n  Binning moves none by more than {:.3g}.\n{}",
      counted(count, "sample"), columns.size() == 1 ? "column" : "columns",
      printable(fmt::format("{}", fmt::join(columns, ", "))), printable(file), first_line,
      last_line, gaps == 0 ? "" : ", past " + counted(gaps, "gap"), law.largest_move,
      aligned(rows));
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
  const Cases cases = load(arguments);
  const CompiledScenario& first = cases.first();
  const std::string text = fmt::format(
      "{} is valid.\n{}{}, {}, {}, {} and {}.\n{} of {} of {}.\n", arguments.file,
      warnings_text(cases.warnings), counted(first.system.states(), "state"),
      counted(first.system.inputs(), "input"),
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
