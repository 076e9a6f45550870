#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/backend/cpu_backend.hpp"
#include "host/cases/assumptions.hpp"
#include "host/cases/cases.hpp"
#include "host/cases/world_warnings.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/study/describe.hpp"
#include "host/study/needs.hpp"
#include "host/support/words.hpp"
#include "host/task/fleet.hpp"
#include "host/text/task_text.hpp"
#include "host/text/text_table.hpp"

namespace drmpc {
namespace {

/// The list of assumptions. For a fleet, it has all the first agent's, and those that fail for any
/// other agent.
std::string assumptions(const Case& checked) {
  constexpr std::array kStates{"holds", "not met", "fails", "undecided"};
  std::string text;
  for (bool is_first = true; const CompiledScenario& own : parts_of(checked.scenario)) {
    const std::string whose = own.is_agent() ? own.agent.name + ": " : "";
    for (const Assumption& one : assumptions_of(own)) {
      if (!is_first && one.state != Assumption::kFails) continue;
      text += fmt::format("  {:<9}  {}{}\n", kStates.at(one.state), whose, one.claim);
      if (!one.remark.empty()) text += fmt::format("{:13}{}\n", "", one.remark);
    }
    is_first = false;
  }
  if (text.find("  not met  ") != std::string::npos)
    text +=
        "  An assumption that is \"not met\" is usual, needs no action, and has no bearing on "
        "safety.\n";
  return text;
}

std::string log_text(const Uncertainty& uncertainty) {
  const auto& [file, columns, count, gaps, first_line, last_line, distribution, outlier, rows] =
      *uncertainty.measurements;
  const std::string origin =
      file.empty()
          ? "a list"
          : fmt::format("{} {} of {}, lines {} to {}", columns.size() == 1 ? "column" : "columns",
                        printable(fmt::format("{}", fmt::join(columns, ", "))), printable(file),
                        first_line, last_line);
  return fmt::format(
      "  {} from {}{}.\n  Binning moves no sample by more than {:.3g}.\n", counted(count, "sample"),
      origin, gaps == 0 ? "" : ", skipping " + counted(gaps, "gap"), distribution.largest_move);
}

std::string source_text(const Uncertainty& uncertainty) {
  constexpr int kMostListed = 20;
  const Matrix& support = uncertainty.support;
  if (!uncertainty.has_real_distribution()) return "";
  const std::string title =
      uncertainty.obstacle < 0 ? "" : fmt::format("  Of obstacle {}:\n", uncertainty.obstacle);
  const std::string origin = uncertainty.log ? log_text(uncertainty)
                                             : fmt::format("  A continuous distribution, in {}.\n",
                                                           counted(support.rows, "bin"));
  if (!uncertainty.log && support.rows > kMostListed) return title + origin;
  std::vector<std::string> names(support.columns);
  for (int c = 0; c < support.columns; ++c) names[c] = uncertainty.name_of(c);
  std::vector<TextRow> rows{
      {"", "point", fmt::format("{}", fmt::join(names, ", ")), "probability"}};
  if (uncertainty.log) rows[0].emplace_back("samples");
  for (int l = 0; l < support.rows; ++l) {
    const double mass = uncertainty.probabilities[l];
    rows.push_back(
        {"", std::to_string(l),
         fmt::format("{:.6g}", fmt::join(support[l], support[l] + support.columns, ", ")),
         fmt::format("{:.6g}", mass)});
    if (uncertainty.log) rows.back().push_back(fmt::format("{:.0f}", mass * uncertainty.log->rows));
  }
  return title + origin + aligned(rows);
}

std::string distribution_text(const Case& one) {
  std::string text;
  const Scenario& scenario = one.scenario;
  for (int s = 0; s < scenario.sources(); ++s) {
    text += source_text(scenario.source(s));
    if (scenario.source(s).process.is_stated && depends_on_step_length(scenario, s))
      text += fmt::format(
          "  With {}.redraw = \"step\", the collision probability depends on the step length.\n",
          scenario.source(s).key());
  }
  for (const Shape* shape : scenario.geometry.movers()) {
    if (!shape->tracks) continue;
    text += fmt::format(
        "  Obstacle {} replays {}, with places for {} at once, and is learned from {}.\n",
        shape - scenario.geometry.obstacles.data(),
        counted(std::ssize(shape->tracks->replayed), "track"), shape->tracks->slots,
        counted(std::ssize(shape->tracks->training), "track"));
  }
  return text;
}

/// A titled section with the text that `say` gives for each case, or only once if all are the same.
template <class Say>
std::string section(const Cases& cases, std::string_view title, Say say) {
  std::vector<std::string> texts;
  texts.reserve(cases.list.size());
  for (const Case& one : cases.list) texts.push_back(say(one));
  if (std::ranges::count(texts, texts.front()) == std::ssize(texts))
    return texts.front().empty() ? "" : fmt::format("\n{}:\n{}", title, texts.front());
  std::string text;
  for (std::size_t index = 0; index < texts.size(); ++index)
    text +=
        texts[index].empty() ? "" : fmt::format("\n{} in case {}:\n{}", title, index, texts[index]);
  return text;
}

}  // namespace

Answer check_command(const CheckArguments& arguments) {
  const auto& [file, overrides] = arguments.scenario;
  const Cases cases =
      load_cases(file, overrides,
                 {show_loading(), arguments.is_for_controller ? Use::kController : Use::kStudy});
  const CompiledScenario& first = cases.first();
  int points = 0;
  for (int s = first.sources() > 1 && !first.uncertainty.is_given ? 1 : 0; s < first.sources(); ++s)
    points += first.source(s).support.rows;
  const std::string text = fmt::format(
      "{} is valid.\n{}{}{}, {}, {}, {} and {}.\n", file, warnings_text(cases.warnings),
      first.is_agent() ? counted(agent_count(first), "agent") + ", of which the first has " : "",
      counted(first.system.given_states(), "state"), counted(first.system.given_inputs(), "input"),
      counted(points, "support point") + (first.sources() > 1 ? " in all sources" : ""),
      counted(std::ssize(first.geometry.robots), "robot"),
      counted(std::ssize(first.geometry.obstacles), "obstacle"));
  const std::string rest = section(cases, "The task", task_text) +
                           section(cases, "The distribution of w", distribution_text) +
                           section(cases, "Assumptions", assumptions);
  if (arguments.is_for_controller) return {text + rest};
  const Needs needs = while_showing("Estimating the study's memory and disk space", [&] {
    return estimate_needs(cases, describe(cases, {}), make_cpu_backend()->threads());
  });
  return {fmt::format("{}{} of {} of {}.\nThe study needs {}.\n{}", text,
                      counted(std::ssize(cases.list), "case"),
                      counted(first.study.sequences, "sequence"),
                      counted(first.study.iterations, "iteration"), needs.text(), rest)};
}

}  // namespace drmpc
