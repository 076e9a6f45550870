#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/analysis/records.hpp"
#include "host/analysis/scenario_facts.hpp"
#include "host/analysis/warnings.hpp"
#include "host/support/words.hpp"
#include "host/text/case_table.hpp"
#include "host/text/comparison_table.hpp"
#include "host/text/summary_text.hpp"

namespace drmpc {
namespace {

std::string figure_cell(const Tally& tally, Figure figure) {
  const FigureKind kind = figure.row().kind;
  if (kind == FigureKind::kTotal) return std::to_string(tally[figure].total());
  if (kind == FigureKind::kLargest)
    return fmt::format("{:.3g}", std::max(tally[figure].largest(), 0.0));
  return kind == FigureKind::kMean ? cost_cell(tally.estimate(figure))
                                   : probability_cell(tally.estimate(figure), false);
}

std::string cases_text(const Summary& summary) {
  CaseTable costs(summary.study, {"cost, first iteration", "cost, last iteration", "aborted",
                                  "step-limited", "plans proven optimal"});
  CaseTable per_iteration(
      summary.study, {"collision probability", "observed collision rate", "true CVaR over delta"});
  const bool has_contact = !summary.study.absent.contains("robot_contact");
  const auto shown = [&](TextRow row) { return has_contact ? row : TextRow{row[0]}; };
  CaseTable between_steps(summary.study,
                          shown({"swept collision probability", "two robots touch"}));
  CaseTable per_sequence(summary.study, {"a collision occurred", "true CVaR always within delta"});
  for (int index = 0; index < summary.study.cases(); ++index) {
    const Tally& tally = summary.cases[index].tally;
    const bool certain = summary.cases[index].is_certain;
    costs.add(index, {cost_cell(tally.estimate("first_cost"), 0, certain),
                      cost_cell(tally.estimate("last_cost"), 0, certain),
                      std::to_string(tally["aborted"].total()),
                      std::to_string(tally["step_limited"].total()),
                      !learns(summary.study.origin.scenarios[index])
                          ? "none"
                          : probability_cell(tally.proven.proportion(),
                                             certain && tally["mean_cost"].squares() == 0)});
    per_iteration.add(index, {probability_cell(tally.estimate("collision_probability"), certain),
                              probability_cell(tally.estimate("collision_rate"), certain),
                              probability_cell(tally.estimate("over_limit"), certain)});
    between_steps.add(
        index, shown({probability_cell(tally.estimate("swept_collision_probability"), certain),
                      probability_cell(tally.estimate("robot_contact"), certain)}));
    per_sequence.add(index, {probability_cell(tally.estimate("ever_collided"), certain),
                             probability_cell(tally.estimate("always_reliable"), certain)});
  }
  return fmt::format(
      "\n{}\nPer iteration, averaged over all iterations:\n{}\nPer iteration, including the motion "
      "between steps:\n{}\nThe fraction of whole sequences in which:\n{}",
      costs.text(), per_iteration.text(), between_steps.text(), per_sequence.text());
}

/// The table by iteration. Unless `all` is set, it has only the first, the last and one in between.
std::string iterations_text(const Summary& summary, bool all) {
  const int count = summary.study.iterations;
  if (count == 1 && !all) return "";
  CaseTable table(summary.study, {"iteration", "cost", "collision probability",
                                  "observed collision rate", "true CVaR within delta"});
  for (int index = 0; index < summary.study.cases(); ++index) {
    for (int number = 1; number <= count; ++number) {
      if (!all && number != 1 && number != std::max(2, count / 4) && number != count) continue;
      const Tally& tally = summary.cases[index].iterations[number - 1].tally;
      const bool certain = summary.cases[index].is_certain;
      table.add(index, {std::to_string(number), cost_cell(tally.estimate("last_cost"), 0, certain),
                        probability_cell(tally.estimate("collision_probability"), certain),
                        probability_cell(tally.estimate("collision_rate"), certain),
                        probability_cell(tally.reliability(), certain)});
    }
  }
  return fmt::format("\nBy iteration{}:\n{}",
                     all || count <= 3 ? "" : " (`summary --table iterations` gives all)",
                     table.text());
}

std::string differences_text(const Summary& summary) {
  if (summary.study.cases() == 1) return "";
  CaseTable table(summary.study,
                  {"cost, last iteration", "collision probability", "true CVaR within delta"});
  const double scale = summary.cases[summary.baseline].tally["last_cost"].average();
  for (int index = 0; index < summary.study.cases(); ++index) {
    const PairedTally& difference = summary.cases[index].difference;
    if (index == summary.baseline) continue;
    const bool certain =
        summary.cases[index].is_certain && summary.cases[summary.baseline].is_certain;
    table.add(index, {cost_cell(difference.estimate("last_cost"), scale, certain),
                      probability_cell(difference.estimate("collision_probability"), certain),
                      summary.cases[index].differing_risk_key.empty()
                          ? probability_cell(difference.reliability(), certain)
                          : "not comparable"});
  }
  return fmt::format("\nChange from case {}, on the same disturbances:\n{}",
                     summary.study.first_case + summary.baseline, table.text());
}

/// The outputs that change. Unless `all` is set, each has only its three most influential
/// parameters.
std::string sensitivity_text(const Summary& summary, bool all) {
  CaseTable table(summary.study, {"output", "parameter", "share of variance", "rank correlation"});
  const auto cell = [](const Estimate& one) {
    return fmt::format("{:.3f} [{:.3f}, {:.3f}]", one.mean, one.low, one.high);
  };
  std::map<std::pair<int, std::string>, int> shown;
  for (const Influence& one : summary.influences) {
    if (!std::isnan(one.first_order.mean) && (++shown[{one.index, one.output}] <= 3 || all))
      table.add(one.index, {printable(one.output), printable(one.parameter), cell(one.first_order),
                            cell(one.rank_correlation)});
  }
  if (shown.empty())
    return all ? "\nNo output changes from one sequence to another, or there are too few "
                 "sequences.\n"
               : "";
  return fmt::format(
      "\nWhat each drawn parameter explains alone{}. A requirement's name stands for its "
      "failure.\n{}",
      all ? "" : " (`summary --table sensitivity` gives all)", table.text());
}

/// The table of the worst sequences. Unless `all` is set, it has only one for each case.
std::string worst_text(const Summary& summary, bool all) {
  const auto shown = [&](TextRow row) {
    if (!summary.study.has_plant()) row.pop_back();
    return row;
  };
  CaseTable table(summary.study, shown({"sequence", "collision probability", "observed collisions",
                                        "highest true CVaR", "mean cost", "limit excess"}));
  std::string command;
  double worst = -1;
  for (int index = 0; index < summary.study.cases(); ++index) {
    for (const auto& [number, score] : summary.cases[index].worst) {
      table.add(index,
                shown({std::to_string(number), probability_text(score["collision_probability"]),
                       fmt::format("{:.0f}", score["collisions"]),
                       fmt::format("{:.4g}", score["peak_true_risk"]),
                       fmt::format("{:.6g}", score["mean_cost"]),
                       fmt::format("{:.3g}", score.worst_violation.excess)}));
      if (score["collision_probability"] > worst)
        command = replay_command_for(summary.file, summary.study.first_case + index, number);
      worst = std::max(worst, score["collision_probability"]);
      if (!all) break;
    }
  }
  if (command.empty()) return "";
  return fmt::format("\nThe worst sequences:\n{}To look at one: {}\n", table.text(),
                     printable(command));
}

}  // namespace

std::string extent_text(const Summary& summary) {
  const std::string& title = summary.study.title;
  return (title.empty() ? "" : printable(title) + "\n") + size_text(summary);
}

std::string size_text(const Summary& summary) {
  const StudyHeader& study = summary.study;
  const bool is_certain =
      study.metrics() == 0 && std::ranges::all_of(summary.cases, [](const CaseSummary& one) {
        return one.is_certain && one.tally["last_cost"].squares() == 0;
      });
  std::string text =
      fmt::format("{} of {}{}. {}\n", counted(study.sequences, "sequence"),
                  counted(study.iterations, "iteration"), study.cases() == 1 ? "" : " in each case",
                  is_certain ? "No figure depends on the random draws."
                             : "Intervals are 95 %; those of costs" +
                                   std::string(study.metrics() > 0 ? " and metrics" : "") +
                                   " are approximate.");
  if (study.origin.shard.count > 0)
    text += fmt::format("This file holds only {}; `drmpc merge` joins the shards.\n",
                        study.origin.shard.text());
  std::vector<std::int64_t> finished;
  finished.reserve(summary.cases.size());
  for (const CaseSummary& one : summary.cases) finished.push_back(one.tally.sequences());
  if (std::ranges::min(finished) < study.sequences) {
    text += fmt::format("This study is unfinished. Its cases have {} sequences.\n",
                        fmt::join(finished, ", "));
  }
  return text;
}

std::string plant_text(const Summary& summary, const std::vector<int>& cases) {
  std::vector<Figure> shown = headed_figures(summary.study);
  if (std::ranges::all_of(summary.study.origin.scenarios,
                          [](const std::string& one) { return !is_planning(one); }))
    std::erase_if(shown, [](Figure figure) { return figure.row().name == "fell_back"; });
  if (shown.empty()) return "";
  TextRow headings;
  for (const Figure figure : shown) headings.emplace_back(figure.row().heading);
  CaseTable table(summary.study, headings);
  std::vector<std::string> notes;
  for (const int index : cases) {
    const Tally& tally = summary.cases[index].tally;
    TextRow cells;
    for (const Figure figure : shown) cells.push_back(figure_cell(tally, figure));
    table.add(index, cells);
    const std::string limit =
        limit_name(summary.study.origin.scenarios[index], tally.worst_violation);
    if (limit.empty()) continue;
    notes.push_back(printable(limit));
    if (summary.study.cases() > 1)
      notes.back() += fmt::format(" in case {}", summary.study.first_case + index);
  }
  return fmt::format("\nThe fraction of the plant's iterations in which:\n{}{}", table.text(),
                     notes.empty() ? ""
                                   : fmt::format("The limit with the largest violation is {}.\n",
                                                 fmt::join(notes, ", and ")));
}

std::string agents_text(const Summary& summary, const std::vector<int>& cases, int most) {
  const StudyHeader& study = summary.study;
  if (study.agents() == 0) return "";
  const auto shown = [&](TextRow row) {
    if (study.cases() == 1) row.pop_back();
    return row;
  };
  CaseTable table(
      study,
      shown({"agent", "collision probability", "swept", "true CVaR within delta", "last cost",
             fmt::format("change from case {}", study.first_case + summary.baseline)}));
  for (const int index : cases) {
    const CaseSummary& one = summary.cases[index];
    std::vector<int> order(study.agents());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](int a) {
      return one.agents[a].tally["swept_collision_probability"].average();
    });
    order.resize(std::min(most, study.agents()));
    for (const int a : order) {
      const auto& [tally, difference] = one.agents[a];
      table.add(index,
                shown({printable(study.agent_names[a]),
                       probability_cell(tally.estimate("collision_probability"), one.is_certain),
                       probability_text(tally["swept_collision_probability"].average()),
                       probability_cell(tally.reliability(), one.is_certain),
                       cost_cell(tally.estimate("last_cost"), 0, one.is_certain),
                       index == summary.baseline
                           ? ""
                           : cost_cell(difference.estimate("last_cost"),
                                       tally["last_cost"].average(), one.is_certain)}));
    }
  }
  return fmt::format("\nThe agents, in order of swept collision probability{}:\n{}",
                     most < study.agents() ? " (`summary --table agents` gives all)" : "",
                     table.text());
}

std::string metrics_text(const Summary& summary, const std::vector<int>& cases) {
  const StudyHeader& study = summary.study;
  if (study.metrics() == 0) return "";
  constexpr std::array kShown{0, 5, 50, 95, 100};
  TextRow headings{"metric", "mean", "min", "5 %", "median", "95 %", "max"};
  if (study.cases() > 1)
    headings.push_back(fmt::format("change from case {}", study.first_case + summary.baseline));
  CaseTable table(study, headings);
  for (int m = 0; m < study.metrics(); ++m) {
    for (const int index : cases) {
      const MetricSummary& one = summary.cases[index].metrics[m];
      TextRow cells{study.metric_names[m], cost_cell(one.means.mean())};
      for (std::size_t k = 0; k < kMetricPercents.size(); ++k) {
        if (std::ranges::count(kShown, kMetricPercents[k]) > 0)
          cells.push_back(fmt::format("{:.4g}", one.quantiles[k]));
      }
      if (study.cases() > 1)
        cells.push_back(
            index == summary.baseline ? "" : cost_cell(one.changes.mean(), one.means.average()));
      table.add(index, cells);
    }
  }
  return fmt::format("\nThe metrics, per iteration:\n{}", table.text());
}

std::string tables_text(const Summary& summary, std::string_view only) {
  const auto is_shown = [&](std::string_view table) { return only.empty() || only == table; };
  std::string text = extent_text(summary);
  std::vector<int> all(summary.cases.size());
  std::iota(all.begin(), all.end(), 0);
  if (is_shown("cases") && has_named_cases(summary.study.sweep))
    text += "\n" + aligned(comparison_rows(summary));
  if (is_shown("cases"))
    text += cases_text(summary) + exactness_text(summary) + plant_text(summary, all);
  if (is_shown("iterations")) text += iterations_text(summary, !only.empty());
  if (is_shown("differences")) text += differences_text(summary);
  // `records_of` throws if the study does not have the table.
  if (only == "agents" || only == "metrics" || only == "sensitivity") records_of(summary, only);
  if (is_shown("metrics")) text += metrics_text(summary, all);
  if (is_shown("agents"))
    text += agents_text(summary, all, only.empty() ? 8 : summary.study.agents());
  if (is_shown("sensitivity")) text += sensitivity_text(summary, !only.empty());
  if (is_shown("worst")) text += worst_text(summary, !only.empty());
  const std::string warnings = warnings_text(warnings_of(summary));
  return warnings.empty() ? text : text + "\n" + warnings;
}

}  // namespace drmpc
