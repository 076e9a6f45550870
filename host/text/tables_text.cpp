#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/analysis/records.hpp"
#include "host/analysis/scenario_facts.hpp"
#include "host/analysis/warnings.hpp"
#include "host/support/words.hpp"
#include "host/text/case_table.hpp"
#include "host/text/summary_text.hpp"

namespace drmpc {
namespace {

std::string cases_text(const Summary& summary) {
  CaseTable costs(summary.study, {"cost, first iteration", "cost, last iteration", "aborted",
                                  "step-limited", "plans proven optimal"});
  CaseTable shares(summary.study,
                   {"collision probability", "collisions seen", "true CVaR over delta"});
  const bool has_contact = !summary.study.absent.contains("robot_contact");
  const auto shown = [&](TextRow row) { return has_contact ? row : TextRow{row[0]}; };
  CaseTable ways(summary.study, shown({"swept collision probability", "two robots touch"}));
  CaseTable wholes(summary.study, {"a collision was seen", "true CVaR always within delta"});
  for (int index = 0; index < summary.study.cases(); ++index) {
    const Tally& tally = summary.cases[index].tally;
    const bool certain = summary.cases[index].is_certain;
    costs.add(index, {cost_cell(tally.first_cost.mean(), 0, certain),
                      cost_cell(tally.last_cost.mean(), 0, certain), std::to_string(tally.aborted),
                      std::to_string(tally.step_limited),
                      probability_cell(tally.proven.proportion(),
                                       certain && tally.mean_cost.squares() == 0)});
    shares.add(index, {probability_cell(tally.collision_probability.proportion(), certain),
                       probability_cell(tally.collision_rate.proportion(), certain),
                       probability_cell(tally.over_limit.proportion(), certain)});
    ways.add(index,
             shown({probability_cell(tally.swept_collision_probability.proportion(), certain),
                    probability_cell(tally.robot_contact.proportion(), certain)}));
    wholes.add(index, {probability_cell(tally.ever_collided.proportion(), certain),
                       probability_cell(tally.always_reliable.proportion(), certain)});
  }
  return fmt::format(
      "\n{}\nFor one iteration, averaged over all of them:\n{}\nLikewise, counting the way between "
      "steps:\n{}\nThe share of whole sequences in "
      "which:\n{}",
      costs.text(), shares.text(), ways.text(), wholes.text());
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
      const bool certain = summary.cases[index].is_certain;
      table.add(index, {std::to_string(number), cost_cell(tally.last_cost.mean(), 0, certain),
                        probability_cell(tally.collision_probability.proportion(), certain),
                        probability_cell(tally.collision_rate.proportion(), certain),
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
  const double scale = summary.cases[summary.baseline].tally.last_cost.average();
  for (int index = 0; index < summary.study.cases(); ++index) {
    const PairedTally& difference = summary.cases[index].difference;
    if (index == summary.baseline) continue;
    const bool certain =
        summary.cases[index].is_certain && summary.cases[summary.baseline].is_certain;
    table.add(index, {cost_cell(difference.last_cost.mean(), scale, certain),
                      probability_cell(difference.collision_probability.mean(), certain),
                      summary.cases[index].other_yardstick.empty()
                          ? probability_cell(difference.reliability.mean(), certain)
                          : "not comparable"});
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
      table.add(index, {std::to_string(number), probability_text(score.collision_probability),
                        std::to_string(score.collisions), fmt::format("{:.4g}", score.peak_risk),
                        fmt::format("{:.6g}", score.mean_cost)});
      if (score.collision_probability > worst)
        command = replay_command_for(summary.file, summary.study.first_case + index, number);
      worst = std::max(worst, score.collision_probability);
      if (!all) break;
    }
  }
  if (command.empty() || !summary.study.event.empty()) return "";
  return fmt::format("\nThe worst sequences:\n{}To look at one: {}\n", table.text(),
                     printable(command));
}

}  // namespace

std::string extent_text(const Summary& summary) {
  const StudyHeader& study = summary.study;
  std::string text = study.title.empty() ? "" : printable(study.title) + "\n";
  const bool is_certain = std::ranges::all_of(summary.cases, [](const CaseSummary& one) {
    return one.is_certain && one.tally.last_cost.squares() == 0;
  });
  text +=
      fmt::format("{} of {}{}. {}\n", counted(study.sequences, "sequence"),
                  counted(study.iterations, "iteration"), study.cases() == 1 ? "" : " in each case",
                  is_certain ? "No figure depends on chance."
                             : "Intervals are 95 %; those of costs are approximate.");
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

std::string plant_text(const Summary& summary, const std::vector<int>& cases) {
  if (!summary.study.has_plant()) return "";
  const bool has_goal = summary.study.has_plant_with_goal();
  const auto shown = [&](TextRow row) {
    if (!has_goal) row.pop_back();
    return row;
  };
  CaseTable table(summary.study,
                  shown({"a limit was broken", "by at most", "the controller fell back",
                         "it did not arrive", "it missed the goal"}));
  std::vector<std::string> notes;
  for (const int index : cases) {
    const Tally& tally = summary.cases[index].tally;
    const std::string miss = fmt::format(", by up to {:.3g}", tally.peak_goal_miss);
    table.add(index, shown({probability_cell(tally.limit_broken.proportion(), false),
                            fmt::format("{:.3g}", tally.worst_violation.excess),
                            probability_cell(tally.fell_back.proportion(), false),
                            probability_cell(tally.not_arrived.proportion(), false),
                            probability_cell(tally.goal_missed.proportion(), false) +
                                (tally.peak_goal_miss > 0 ? miss : "")}));
    const std::string limit =
        limit_name(summary.study.origin.scenarios[index], tally.worst_violation);
    if (limit.empty()) continue;
    notes.push_back(printable(limit));
    if (summary.study.cases() > 1)
      notes.back() += fmt::format(" in case {}", summary.study.first_case + index);
  }
  return fmt::format("\nOf the plant's iterations, the share in which:\n{}{}", table.text(),
                     notes.empty() ? ""
                                   : fmt::format("The limit that was broken furthest is {}.\n",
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
             fmt::format("less case {}'s", study.first_case + summary.baseline)}));
  for (const int index : cases) {
    const CaseSummary& one = summary.cases[index];
    std::vector<int> order(study.agents());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](int a) {
      return one.agents[a].tally.swept_collision_probability.average();
    });
    order.resize(std::min(most, study.agents()));
    for (const int a : order) {
      const auto& [tally, difference] = one.agents[a];
      table.add(index,
                shown({printable(study.agent_names[a]),
                       probability_cell(tally.collision_probability.proportion(), one.is_certain),
                       probability_text(tally.swept_collision_probability.average()),
                       probability_cell(tally.reliability(), one.is_certain),
                       cost_cell(tally.last_cost.mean(), 0, one.is_certain),
                       index == summary.baseline
                           ? ""
                           : cost_cell(difference.last_cost.mean(), tally.last_cost.average(),
                                       one.is_certain)}));
    }
  }
  return fmt::format("\nThe agents, by their swept probability{}:\n{}",
                     most < study.agents() ? " (`summary --table agents` gives all)" : "",
                     table.text());
}

std::string tables_text(const Summary& summary, std::string_view only) {
  const auto is_shown = [&](std::string_view table) { return only.empty() || only == table; };
  std::string text = extent_text(summary);
  std::vector<int> all(summary.cases.size());
  std::iota(all.begin(), all.end(), 0);
  if (is_shown("cases")) text += cases_text(summary) + plant_text(summary, all);
  if (is_shown("iterations")) text += iterations_text(summary, !only.empty());
  if (is_shown("differences")) text += differences_text(summary);
  if (only == "agents") records_of(summary, only);  // It refuses a study of no fleet.
  if (is_shown("agents"))
    text += agents_text(summary, all, only.empty() ? 8 : summary.study.agents());
  if (is_shown("worst")) text += worst_text(summary, !only.empty());
  const std::string warnings = warnings_text(warnings_of(summary));
  return warnings.empty() ? text : text + "\n" + warnings;
}

}  // namespace drmpc
