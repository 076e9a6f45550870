#include "host/cli/summary_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "host/cli/words.hpp"

namespace drmpc {
namespace {

using Row = std::vector<std::string>;

struct Figure {
  const char* name;
  Estimate CaseSummary::* estimate;
};

constexpr std::array<Figure, 6> kFigures{
    {{"first_cost", &CaseSummary::first_cost},
     {"last_cost", &CaseSummary::last_cost},
     {"collision_probability", &CaseSummary::collision_probability},
     {"collision_rate", &CaseSummary::collision_rate},
     {"over_limit", &CaseSummary::over_limit},
     {"law_in_set", &CaseSummary::law_in_set}}};

/// Six significant digits of a mean, and as many decimals of its interval.
std::string cost_cell(const Estimate& cost) {
  if (std::isnan(cost.low)) return fmt::format("{:.12g}", cost.mean);
  const int digits = cost.mean > 0 ? static_cast<int>(std::floor(std::log10(cost.mean))) + 1 : 1;
  return fmt::format("{0:.{2}f} +- {1:.{2}f}", cost.mean, cost.high - cost.mean,
                     std::max(6 - digits, 0));
}

std::string share_cell(const Estimate& share) {
  const auto number = [](double value) {
    return value > 0 && value < 1e-3 ? fmt::format("{:.1e}", value) : fmt::format("{:.4f}", value);
  };
  return fmt::format("{} [{}, {}]", number(share.mean), number(share.low), number(share.high));
}

std::string aligned(const std::vector<Row>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t i = 0; i + 1 < row.size(); ++i)
      text += fmt::format("{:<{}}  ", row[i], widths[i]);
    text += row.back() + "\n";
  }
  return text;
}

/// A row for each case: its number, its swept values, then `cells(case)`.
template <class Cells>
std::string case_table(const Summary& summary, const Row& headings, Cells cells) {
  std::vector<Row> rows(summary.cases.size() + 1);
  rows[0].emplace_back("case");
  for (const SweptKey& swept : summary.study.sweep) rows[0].push_back(swept.key);
  rows[0].insert(rows[0].end(), headings.begin(), headings.end());
  for (std::size_t index = 0; index < summary.cases.size(); ++index) {
    Row& row = rows[index + 1];
    row.push_back(std::to_string(index));
    for (const SweptKey& swept : summary.study.sweep) row.push_back(swept.text(index));
    std::ranges::move(cells(summary.cases[index]), std::back_inserter(row));
  }
  return aligned(rows);
}

std::string warnings(const Summary& summary) {
  std::string text;
  for (std::size_t index = 0; index < summary.cases.size(); ++index) {
    const CaseSummary& one = summary.cases[index];
    if (one.lost_plans > 0) {
      text += fmt::format(
          "Warning: in case {}, a cheaper plan was lost to rounding or length at {}. Collisions "
          "may read "
          "too low. Bring the units and weights closer together, or raise mpc.max_steps.\n",
          index, counted(one.lost_plans, "step"));
    }
    if (one.nan_rollouts > 0) {
      text += fmt::format("Warning: in case {}, a formula gave NaN in {}, taken as unsafe.\n",
                          index, counted(one.nan_rollouts, "rollout"));
    }
  }
  return text.empty() ? text : "\n" + text;
}

std::string as_table(const Summary& summary) {
  const StudyHeader& study = summary.study;
  std::string text = study.title.empty() ? "" : study.title + "\n";
  text += fmt::format("{} of {} in each case. Intervals are 95 %.\n\n",
                      counted(study.sequences, "sequence"), counted(study.iterations, "iteration"));
  if (study.finished.back() < study.sequences) {
    text += fmt::format("This study is unfinished. Its cases have {} sequences.\n\n",
                        fmt::join(study.finished, ", "));
  }
  text += case_table(summary,
                     {"cost, first iteration", "cost, last iteration", "aborted", "step-limited"},
                     [](const CaseSummary& one) -> Row {
                       return {cost_cell(one.first_cost), cost_cell(one.last_cost),
                               std::to_string(one.aborted), std::to_string(one.step_limited)};
                     });
  text += "\nFor one iteration, averaged over all of them:\n";
  return text + case_table(summary,
                           {"collision probability", "collisions seen", "true CVaR over delta"},
                           [](const CaseSummary& one) -> Row {
                             return {share_cell(one.collision_probability),
                                     share_cell(one.collision_rate), share_cell(one.over_limit)};
                           });
}

/// One case as a flat record, which both machine formats print.
nlohmann::ordered_json record(const Summary& summary, std::size_t index) {
  const CaseSummary& one = summary.cases[index];
  nlohmann::ordered_json fields{{"case", index}};
  for (const SweptKey& swept : summary.study.sweep) {
    std::visit([&](const auto& values) { fields[swept.name()] = values[index]; }, swept.values);
  }
  fields["sequences"] = summary.study.finished[index];
  fields["iterations"] = summary.study.iterations;
  for (const auto& [name, member] : kFigures) {
    fields[name] = (one.*member).mean;
    fields[fmt::format("{}_low", name)] = (one.*member).low;
    fields[fmt::format("{}_high", name)] = (one.*member).high;
  }
  fields["aborted"] = one.aborted;
  fields["step_limited"] = one.step_limited;
  fields["lost_plans"] = one.lost_plans;
  fields["nan_rollouts"] = one.nan_rollouts;
  return fields;
}

std::string csv_cell(const nlohmann::ordered_json& value) {
  if (value.is_number_float()) {
    const double number = value;
    return std::isnan(number) ? "" : fmt::format("{}", number);
  }
  if (!value.is_string()) return value.dump();
  const std::string text = value;
  // A spreadsheet would run text that begins like a formula.
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "\"'" : "\"";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

std::string as_csv(const Summary& summary) {
  std::string text;
  for (std::size_t index = 0; index < summary.cases.size(); ++index) {
    const nlohmann::ordered_json fields = record(summary, index);
    Row names;
    Row cells;
    for (const auto& field : fields.items()) {
      names.push_back(field.key());
      cells.push_back(csv_cell(field.value()));
    }
    if (index == 0) text += fmt::format("{}\n", fmt::join(names, ","));
    text += fmt::format("{}\n", fmt::join(cells, ","));
  }
  return text;
}

std::string as_json(const Summary& summary) {
  nlohmann::ordered_json whole{{"title", summary.study.title}, {"confidence", 0.95}};
  for (std::size_t index = 0; index < summary.cases.size(); ++index) {
    whole["cases"].push_back(record(summary, index));
  }
  return whole.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string summary_text(const Summary& summary, std::string_view format) {
  if (format == "csv") return as_csv(summary);
  return format == "json" ? as_json(summary) : as_table(summary) + warnings(summary);
}

}  // namespace drmpc
