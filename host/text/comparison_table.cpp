#include "host/text/comparison_table.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <cmath>

#include "host/analysis/scenario_facts.hpp"
#include "host/text/case_table.hpp"

namespace drmpc {
namespace {

std::string markdown_text(const std::string& text) {
  constexpr std::string_view kMarks = "\\`*_[<>|~$&#!";
  std::string escaped;
  for (const char letter : printable(text)) {
    if (kMarks.find(letter) != std::string_view::npos) escaped += '\\';
    escaped += letter;
  }
  return boost::replace_all_copy(escaped, " +- ", " \u00B1 ");
}

std::string latex_text(const std::string& text) {
  constexpr std::pair<char, const char*> kCommands[]{
      {'\\', "textbackslash"}, {'~', "textasciitilde"}, {'^', "textasciicircum"},
      {'<', "textless"},       {'>', "textgreater"},    {'|', "textbar"}};
  std::string escaped;
  for (const char letter : printable(text)) {
    const auto* command =
        std::ranges::find(kCommands, letter, &std::pair<char, const char*>::first);
    if (command != std::end(kCommands)) {
      escaped += fmt::format("\\{}{{}}", command->second);
      continue;
    }
    if (std::string_view("&%$#_{}").find(letter) != std::string_view::npos) escaped += '\\';
    escaped += letter;
  }
  // After the end of a row, LaTeX would take a leading [ or * as an option of that.
  if (escaped.find_first_of("[*") == 0) escaped.insert(0, "{}");
  return boost::replace_all_copy(escaped, " +- ", " $\\pm$ ");
}

TextRow escaped(TextRow row, std::string (*escape)(const std::string&)) {
  std::ranges::transform(row, row.begin(), escape);
  return row;
}

}  // namespace

std::vector<TextRow> comparison_rows(const Summary& summary) {
  const StudyHeader& study = summary.study;
  const bool costs = std::ranges::any_of(study.origin.scenarios, has_cost);
  const bool collides = summary.is_constrained();
  const bool compares = study.cases() > 1;
  const auto shown = [&](const TextRow& row) {
    const bool is_shown[]{costs,
                          costs && compares,
                          collides,
                          collides && compares,
                          study.has_plant(),
                          study.has_plant()};
    TextRow own;
    for (std::size_t k = 0; k < row.size(); ++k) {
      if (is_shown[k]) own.push_back(row[k]);
    }
    return own;
  };
  const std::string change =
      fmt::format("change from case {}", study.first_case + summary.baseline);
  CaseTable table(study, shown({"mean cost", change, "swept collision probability", change,
                                "not arrived", "limit broken"}));
  const CaseSummary& baseline = summary.cases[summary.baseline];
  for (int index = 0; index < study.cases(); ++index) {
    const auto& [tally, difference, certain] =
        std::tie(summary.cases[index].tally, summary.cases[index].difference,
                 summary.cases[index].is_certain);
    const bool both_certain = certain && baseline.is_certain;
    const bool is_baseline = index == summary.baseline;
    table.add(
        index,
        shown({cost_cell(tally.estimate("mean_cost"), 0, true),
               is_baseline ? ""
                           : cost_cell(difference.estimate("mean_cost"),
                                       baseline.tally["mean_cost"].average(), true),
               probability_cell(tally.estimate("swept_collision_probability"), certain),
               is_baseline ? ""
                           : probability_cell(difference.estimate("swept_collision_probability"),
                                              both_certain),
               probability_text(tally["not_arrived"].average()),
               probability_text(tally["limit_broken"].average())}));
  }
  return table.rows();
}

std::vector<TextRow> rows_of(const std::vector<Record>& records) {
  std::vector<TextRow> rows(1);
  for (const Record& record : records) {
    rows.emplace_back();
    for (const auto& [name, cell] : record.fields) {
      if (rows.size() == 2) rows.front().push_back(name);
      if (const double* number = std::get_if<double>(&cell)) {
        rows.back().push_back(std::isnan(*number) ? "" : fmt::format("{:.6g}", *number));
      } else {
        rows.back().push_back(
            std::visit([](const auto& own) { return fmt::format("{}", own); }, cell));
      }
    }
  }
  return rows;
}

std::string as_markdown(const std::vector<TextRow>& rows, const std::vector<std::string>& notes) {
  std::string text;
  for (const TextRow& row : rows) {
    const bool is_heading = text.empty();
    text += fmt::format("| {} |\n", fmt::join(escaped(row, markdown_text), " | "));
    if (is_heading) text += fmt::format("|{}|\n", fmt::join(TextRow(row.size(), "---"), "|"));
  }
  for (const std::string& note : notes) text += fmt::format("\n{}\n", markdown_text(note));
  return text;
}

std::string as_latex(const std::vector<TextRow>& rows, const std::vector<std::string>& notes) {
  std::string text =
      fmt::format("\\begin{{tabular}}{{{}}}\n\\hline\n", std::string(rows.front().size(), 'l'));
  for (const TextRow& row : rows) {
    text += fmt::format("{} \\\\\n", fmt::join(escaped(row, latex_text), " & "));
    if (&row == &rows.front() || &row == &rows.back()) text += "\\hline\n";
  }
  text += "\\end{tabular}\n";
  for (const std::string& note : notes) text += fmt::format("\n{}\n", latex_text(note));
  return text;
}

}  // namespace drmpc
