#include <fmt/format.h>

#include <algorithm>

#include "host/cli/commands.hpp"
#include "host/cli/record_text.hpp"
#include "host/cli/text_table.hpp"
#include "host/words.hpp"

namespace drmpc {
namespace {

/// A table whose rows each begin with a case: its number and its swept values.
class CaseTable {
 public:
  CaseTable(const StudyHeader& study, const TextRow& headings) : study_(study), rows_{{"case"}} {
    for (const SweptKey& swept : study.sweep) rows_[0].push_back(swept.key);
    std::ranges::copy(headings, std::back_inserter(rows_[0]));
  }

  void add(int index, const TextRow& cells) {
    TextRow& row = rows_.emplace_back(TextRow{std::to_string(study_.first_case + index)});
    for (const SweptKey& swept : study_.sweep) row.push_back(swept.text(index));
    std::ranges::copy(cells, std::back_inserter(row));
  }

  std::string text() const { return aligned(rows_); }

 private:
  const StudyHeader& study_;
  std::vector<TextRow> rows_;
};

std::string heading(const Summary& summary) {
  const StudyHeader& study = summary.study;
  std::string text = study.title.empty() ? "" : printable(study.title) + "\n";
  text += fmt::format("{} of {} in each case. Intervals are 95 %.\n",
                      counted(study.sequences, "sequence"), counted(study.iterations, "iteration"));
  if (study.origin.shard.count > 0)
    text += fmt::format("This is {} alone; `drmpc merge` joins them.\n", study.origin.shard.text());
  std::vector<std::int64_t> finished;
  finished.reserve(summary.cases.size());
  for (const CaseSummary& one : summary.cases) finished.push_back(one.tally.last_cost.count());
  if (std::ranges::min(finished) < study.sequences) {
    text += fmt::format("This study is unfinished. Its cases have {} sequences.\n",
                        fmt::join(finished, ", "));
  }
  return text;
}

std::string cases_text(const Summary& summary) {
  CaseTable costs(summary.study, {"cost, first iteration", "cost, last iteration", "aborted",
                                  "step-limited", "plans proven optimal"});
  CaseTable shares(summary.study,
                   {"collision probability", "collisions seen", "true CVaR over delta"});
  CaseTable wholes(summary.study, {"a collision was seen", "true CVaR always within delta"});
  for (int index = 0; index < summary.study.cases(); ++index) {
    const Tally& tally = summary.cases[index].tally;
    costs.add(index, {cost_cell(tally.first_cost.mean()), cost_cell(tally.last_cost.mean()),
                      std::to_string(tally.aborted), std::to_string(tally.step_limited),
                      share_cell(tally.proven.proportion())});
    shares.add(index, {share_cell(tally.collision_probability.proportion()),
                       share_cell(tally.collision_rate.proportion()),
                       share_cell(tally.over_limit.proportion())});
    wholes.add(index, {share_cell(tally.ever_collided.proportion()),
                       share_cell(tally.always_reliable.proportion())});
  }
  return fmt::format(
      "\n{}\nFor one iteration, averaged over all of them:\n{}\nThe share of whole sequences in "
      "which:\n{}",
      costs.text(), shares.text(), wholes.text());
}

/// Unless `all` is set, just the first, the last and one in between.
std::string iterations_text(const Summary& summary, bool all) {
  const int count = summary.study.iterations;
  if (count == 1 && !all) return "";
  CaseTable table(summary.study, {"iteration", "cost", "collision probability", "collisions seen",
                                  "true CVaR within delta"});
  for (int index = 0; index < summary.study.cases(); ++index) {
    for (int number = 1; number <= count; ++number) {
      if (!all && number != 1 && number != std::max(2, count / 4) && number != count) continue;
      const Tally& tally = summary.cases[index].iterations[number - 1].tally;
      table.add(index,
                {std::to_string(number), cost_cell(tally.last_cost.mean()),
                 share_cell(tally.collision_probability.proportion()),
                 share_cell(tally.collision_rate.proportion()), share_cell(tally.reliability())});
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
  const double scale = summary.cases[summary.baseline].tally.last_cost.average();
  for (int index = 0; index < summary.study.cases(); ++index) {
    const PairedTally& difference = summary.cases[index].difference;
    if (index == summary.baseline) continue;
    table.add(index, {cost_cell(difference.last_cost.mean(), scale),
                      share_cell(difference.collision_probability.mean()),
                      share_cell(difference.reliability.mean())});
  }
  return fmt::format("\nChange from case {}, on the same disturbances:\n{}",
                     summary.study.first_case + summary.baseline, table.text());
}

/// Unless `all` is set, just the worst of each case.
std::string worst_text(const Summary& summary, bool all) {
  CaseTable table(summary.study, {"sequence", "collision probability", "collisions seen",
                                  "highest true CVaR", "mean cost"});
  std::string command;
  double worst = -1;
  for (int index = 0; index < summary.study.cases(); ++index) {
    for (const auto& [number, score] : summary.cases[index].worst) {
      table.add(index, {std::to_string(number), share_text(score.collision_probability),
                        std::to_string(score.collisions), fmt::format("{:.4g}", score.peak_risk),
                        fmt::format("{:.6g}", score.mean_cost)});
      if (score.collision_probability > worst)
        command = replay_command_for(summary.file, summary.study.first_case + index, number);
      worst = std::max(worst, score.collision_probability);
      if (!all) break;
    }
  }
  if (command.empty()) return "";
  return fmt::format("\nThe worst sequences:\n{}To look at one: {}\n", table.text(),
                     printable(command));
}

std::string warnings(const Summary& summary) {
  std::string text;
  for (int index = 0; index < summary.study.cases(); ++index) {
    const Tally& tally = summary.cases[index].tally;
    const int number = summary.study.first_case + index;
    if (tally.lost_plans > 0) {
      text += fmt::format(
          "Warning: in case {}, a cheaper plan was lost to rounding or length at {}. Collisions "
          "may read too low. Bring the units and weights closer together, or raise "
          "mpc.max_steps.\n",
          number, counted(tally.lost_plans, "step"));
    }
    if (tally.nan_rollouts > 0) {
      text += fmt::format("Warning: in case {}, a formula gave NaN in {}, taken as unsafe.\n",
                          number, counted(tally.nan_rollouts, "rollout"));
    }
  }
  return text.empty() ? text : "\n" + text;
}

}  // namespace

Answer summary_command(const SummaryArguments& arguments) {
  const Summary summary = summarise(arguments.study, arguments.baseline);
  const std::string& only = arguments.table;
  if (arguments.format == "csv")
    return {as_csv(records_of(summary, only.empty() ? "cases" : only))};
  const auto is_shown = [&](std::string_view table) { return only.empty() || only == table; };
  if (arguments.format == "json") {
    std::vector<NamedRecords> tables;
    for (const std::string_view table : kSummaryTables) {
      if (is_shown(table)) tables.emplace_back(table, records_of(summary, table));
    }
    return {as_json(summary.study.title, tables)};
  }
  std::string text = heading(summary);
  if (is_shown("cases")) text += cases_text(summary);
  if (is_shown("iterations")) text += iterations_text(summary, !only.empty());
  if (is_shown("differences")) text += differences_text(summary);
  if (is_shown("worst")) text += worst_text(summary, !only.empty());
  return {text + warnings(summary)};
}

}  // namespace drmpc
