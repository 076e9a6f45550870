#include "host/analysis/records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <cctype>

#include "host/analysis/scenario_facts.hpp"
#include "host/support/errors.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

Record begin_case(const Summary& summary, int index) {
  return Record::of_case(summary.study.sweep, index, summary.study.first_case);
}

void add_plant_figures(const Summary& summary, int index, const Tally& tally, Record& record) {
  if (!summary.study.has_plant()) return;
  record.add("limit_broken", tally.limit_broken.proportion());
  record.add("fell_back", tally.fell_back.proportion());
  record.add("not_arrived", tally.not_arrived.proportion());
  record.add("largest_limit_excess", tally.worst_violation.excess);
  record.add("worst_limit",
             limit_name(summary.study.origin.scenarios[index], tally.worst_violation));
  if (!summary.study.has_plant_with_goal()) return;
  record.add("goal_missed", tally.goal_missed.proportion());
  record.add("largest_goal_miss", tally.peak_goal_miss);
}

Record case_record(const Summary& summary, int index) {
  const CaseSummary& one = summary.cases[index];
  const Tally& tally = one.tally;
  const auto first_of = [](const std::vector<RankedSequence>& worst) {
    return worst.empty() ? -1 : worst.front().number;
  };
  // Programs may count on the order of the columns, so new ones go last.
  Record record = begin_case(summary, index);
  record.add("sequences", tally.last_cost.count());
  record.add("iterations", summary.study.iterations);
  record.add("first_cost", tally.first_cost.mean());
  record.add("last_cost", tally.last_cost.mean());
  record.add("collision_probability", tally.collision_probability.proportion());
  record.add("collision_rate", tally.collision_rate.proportion());
  record.add("over_limit", tally.over_limit.proportion());
  record.add("law_in_set", tally.law_in_set.proportion());
  record.add("aborted", tally.aborted);
  record.add("step_limited", tally.step_limited);
  record.add("lost_plans", tally.lost_plans);
  record.add("nan_rollouts", tally.nan_rollouts);
  record.add("mean_cost", tally.mean_cost.mean());
  record.add("reliability", tally.reliability());
  record.add("always_reliable", tally.always_reliable.proportion());
  record.add("ever_collided", tally.ever_collided.proportion());
  record.add("proven_optimal", tally.proven.proportion());
  record.add("worst_sequence", first_of(one.worst));
  record.add("worst_kept_sequence", first_of(one.worst_kept));
  record.add("unscored_probability", tally.unscored_probability.proportion());
  record.add("certain", one.is_certain ? 1 : 0);
  record.add("swept_collision_probability", tally.swept_collision_probability.proportion());
  record.add("robot_contact", tally.robot_contact.proportion());
  add_plant_figures(summary, index, tally, record);
  return record;
}

Record iteration_record(const Summary& summary, int index, int row) {
  const auto& [tally, safe_set_size] = summary.cases[index].iterations[row];
  Record record = begin_case(summary, index);
  record.add("iteration", row + 1);
  record.add("cost", tally.last_cost.mean());
  record.add("collision_probability", tally.collision_probability.proportion());
  record.add("collision_rate", tally.collision_rate.proportion());
  record.add("reliability", tally.reliability());
  record.add("law_in_set", tally.law_in_set.proportion());
  record.add("proven_optimal", tally.proven.proportion());
  record.add("safe_set_size", safe_set_size.mean());
  record.add("aborted", tally.aborted);
  record.add("step_limited", tally.step_limited);
  record.add("swept_collision_probability", tally.swept_collision_probability.proportion());
  add_plant_figures(summary, index, tally, record);
  return record;
}

Record difference_record(const Summary& summary, int index) {
  const PairedTally& difference = summary.cases[index].difference;
  Record record = begin_case(summary, index);
  record.add("baseline", summary.study.first_case + summary.baseline);
  record.add("pairs", difference.last_cost.count());
  record.add("last_cost", difference.last_cost.mean());
  record.add("mean_cost", difference.mean_cost.mean());
  record.add("collision_probability", difference.collision_probability.mean());
  record.add("collision_rate", difference.collision_rate.mean());
  record.add("reliability", summary.cases[index].change_of_reliability());
  record.add("swept_collision_probability", difference.swept_collision_probability.mean());
  if (summary.study.has_plant()) record.add("limit_broken", difference.limit_broken.mean());
  return record;
}

Record agent_record(const Summary& summary, int index, int agent) {
  const auto& [tally, difference] = summary.cases[index].agents[agent];
  Record record = begin_case(summary, index);
  record.add("agent", summary.study.agent_names[agent]);
  record.add("first_cost", tally.first_cost.mean());
  record.add("last_cost", tally.last_cost.mean());
  record.add("mean_cost", tally.mean_cost.mean());
  record.add("collision_probability", tally.collision_probability.proportion());
  record.add("swept_collision_probability", tally.swept_collision_probability.proportion());
  record.add("reliability", tally.reliability());
  const auto change = [&](const auto& paired) {
    return index == summary.baseline ? Estimate{0, 0, 0} : paired.mean();
  };
  record.add("last_cost_change", change(difference.last_cost));
  record.add("mean_cost_change", change(difference.mean_cost));
  record.add("collision_probability_change", change(difference.collision_probability));
  return record;
}

Record worst_record(const Summary& summary, int index, const RankedSequence& sequence) {
  Record record = begin_case(summary, index);
  record.add("sequence", sequence.number);
  record.add("collision_probability", sequence.score.collision_probability);
  record.add("collisions", sequence.score.collisions);
  record.add("peak_true_risk", sequence.score.peak_risk);
  record.add("mean_cost", sequence.score.mean_cost);
  record.add("replay", summary.study.event.empty()
                           ? replay_command_for(summary.file, summary.study.first_case + index,
                                                sequence.number)
                           : "");
  record.add("swept_collision_probability", sequence.score.swept_collision_probability);
  return record;
}

}  // namespace

Record Record::of_case(const std::vector<SweptKey>& sweep, int index, int first_case) {
  Record record;
  record.add("case", first_case + index);
  for (const SweptKey& swept : sweep)
    std::visit([&](const auto& values) { record.add(swept.name(), values[index]); }, swept.values);
  return record;
}

void Record::add(const std::string& name, const Estimate& estimate) {
  add(name, estimate.mean);
  add(name + "_low", estimate.low);
  add(name + "_high", estimate.high);
}

std::vector<Record> records_of(const Summary& summary, std::string_view table) {
  if (std::ranges::count(kSummaryTables, table) == 0) {
    throw InputError(
        fmt::format("there is no table \"{}\"; {}", table, suggestion(table, kSummaryTables)));
  }
  if (table == "agents" && summary.study.agents() == 0)
    throw InputError("the study is of no fleet, so it has no table of agents");
  std::vector<Record> records;
  for (int index = 0; index < summary.study.cases(); ++index) {
    if (table == "cases") {
      records.push_back(case_record(summary, index));
    } else if (table == "iterations") {
      for (int row = 0; row < summary.study.iterations; ++row)
        records.push_back(iteration_record(summary, index, row));
    } else if (table == "agents") {
      for (int agent = 0; agent < summary.study.agents(); ++agent)
        records.push_back(agent_record(summary, index, agent));
    } else if (table == "worst") {
      for (const RankedSequence& sequence : summary.cases[index].worst)
        records.push_back(worst_record(summary, index, sequence));
    } else if (index != summary.baseline) {
      records.push_back(difference_record(summary, index));
    }
  }
  return records;
}

std::string shell_word(const std::string& text) {
  const bool is_plain = std::ranges::all_of(text, [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("_-+./").find(static_cast<char>(letter)) != std::string_view::npos;
  });
  return is_plain ? text : "'" + boost::replace_all_copy(text, "'", "'\\''") + "'";
}

std::string replay_command_for(const std::string& file, int case_number, int sequence) {
  return fmt::format("drmpc replay {} --case {} --sequence {} -o replay.h5", shell_word(file),
                     case_number, sequence);
}

}  // namespace drmpc
