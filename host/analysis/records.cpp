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

void add_figures(const Tally& tally, std::span<const Figure> all, Record& record) {
  for (const Figure figure : all) {
    const std::string name(figure.row().name);
    if (figure.row().kind == FigureKind::kTotal) {
      record.add(name, tally[figure].total());
    } else if (figure.row().kind == FigureKind::kLargest) {
      record.add(name, std::max(tally[figure].largest(), 0.0));
    } else {
      record.add(name, tally.estimate(figure));
    }
  }
}

void add_figures(const Tally& tally, std::initializer_list<Figure> all, Record& record) {
  add_figures(tally, std::span(all), record);
}

void add_headed_figures(const Summary& summary, int index, const Tally& tally, Record& record) {
  for (const Figure figure : headed_figures(summary.study)) {
    add_figures(tally, {figure}, record);
    if (figure.row().name == "largest_limit_excess")
      record.add("worst_limit",
                 limit_name(summary.study.origin.scenarios[index], tally.worst_violation));
  }
}

Record case_record(const Summary& summary, int index) {
  const CaseSummary& one = summary.cases[index];
  const Tally& tally = one.tally;
  const auto first_of = [](const std::vector<RankedSequence>& worst) {
    return worst.empty() ? -1 : worst.front().number;
  };
  // Programs may count on the order of the columns, so new ones go last.
  Record record = begin_case(summary, index);
  record.add("sequences", tally.sequences());
  record.add("iterations", summary.study.iterations);
  add_figures(tally,
              {"first_cost", "last_cost", "collision_probability", "collision_rate", "over_limit",
               "law_in_set", "aborted", "step_limited", "lost_plans", "nan_rollouts", "mean_cost"},
              record);
  record.add("reliability", tally.reliability());
  add_figures(tally, {"always_reliable", "ever_collided"}, record);
  record.add("proven_optimal", tally.proven.proportion());
  record.add("worst_sequence", first_of(one.worst));
  record.add("worst_kept_sequence", first_of(one.worst_kept));
  add_figures(tally, {"unscored_probability"}, record);
  record.add("certain", one.is_certain ? 1 : 0);
  add_figures(tally, {"swept_collision_probability", "robot_contact"}, record);
  add_headed_figures(summary, index, tally, record);
  record.add("exact", one.why_realised.empty() ? 1 : 0);
  if (!summary.study.parameter_names.empty()) add_figures(tally, {"not_set_up"}, record);
  return record;
}

Record iteration_record(const Summary& summary, int index, int row) {
  const auto& [tally, safe_set_size] = summary.cases[index].iterations[row];
  Record record = begin_case(summary, index);
  record.add("iteration", row + 1);
  record.add("cost", tally.estimate("last_cost"));
  add_figures(tally, {"collision_probability", "collision_rate"}, record);
  record.add("reliability", tally.reliability());
  add_figures(tally, {"law_in_set"}, record);
  record.add("proven_optimal", tally.proven.proportion());
  record.add("safe_set_size", safe_set_size.mean());
  add_figures(tally, {"aborted", "step_limited", "swept_collision_probability"}, record);
  add_headed_figures(summary, index, tally, record);
  return record;
}

Record difference_record(const Summary& summary, int index) {
  const PairedTally& difference = summary.cases[index].difference;
  Record record = begin_case(summary, index);
  record.add("baseline", summary.study.first_case + summary.baseline);
  record.add("pairs", difference.pairs());
  record.add("last_cost", difference.estimate("last_cost"));
  record.add("mean_cost", difference.estimate("mean_cost"));
  record.add("collision_probability", difference.estimate("collision_probability"));
  record.add("collision_rate", difference.estimate("collision_rate"));
  record.add("reliability", summary.cases[index].change_of_reliability());
  record.add("swept_collision_probability", difference.estimate("swept_collision_probability"));
  if (summary.study.has_plant()) {
    record.add("limit_broken", difference.estimate("limit_broken"));
    record.add("not_arrived", difference.estimate("not_arrived"));
  }
  return record;
}

Record agent_record(const Summary& summary, int index, int agent) {
  const Tally& tally = summary.cases[index].agents[agent].tally;
  Record record = begin_case(summary, index);
  record.add("agent", summary.study.agent_names[agent]);
  add_figures(tally,
              {"first_cost", "last_cost", "mean_cost", "collision_probability",
               "swept_collision_probability"},
              record);
  record.add("reliability", tally.reliability());
  const auto change = [&](Figure figure) {
    return index == summary.baseline
               ? Estimate{0, 0, 0}
               : summary.cases[index].agents[agent].difference.estimate(figure);
  };
  record.add("last_cost_change", change("last_cost"));
  record.add("mean_cost_change", change("mean_cost"));
  record.add("collision_probability_change", change("collision_probability"));
  return record;
}

Record metric_record(const Summary& summary, int index, int metric) {
  const MetricSummary& one = summary.cases[index].metrics[metric];
  Record record = begin_case(summary, index);
  record.add("metric", summary.study.metric_names[metric]);
  record.add("mean", one.means.mean());
  for (std::size_t k = 0; k < kMetricPercents.size(); ++k) {
    const int percent = kMetricPercents[k];
    const char* extreme = percent == 0 ? "min" : "max";
    record.add(percent % 100 == 0 ? extreme : fmt::format("q{:02}", percent), one.quantiles[k]);
  }
  record.add("undefined", one.undefined);
  record.add("change", index == summary.baseline ? Estimate{0, 0, 0} : one.changes.mean());
  return record;
}

std::vector<Record> influence_records(const Summary& summary) {
  if (summary.study.parameter_names.empty())
    throw InputError(
        "the study draws no parameter for its sequences; give its scenario [vary] or "
        "plant.parameters, and run it again");
  std::vector<Record> records;
  for (const Influence& one : summary.influences) {
    Record& record = records.emplace_back(begin_case(summary, one.index));
    record.add("output", one.output);
    record.add("parameter", one.parameter);
    record.add("rank_correlation", one.rank_correlation);
    record.add("first_order", one.first_order);
    record.add("sequences", one.sequences);
  }
  return records;
}

Record worst_record(const Summary& summary, int index, const RankedSequence& sequence) {
  Record record = begin_case(summary, index);
  record.add("sequence", sequence.number);
  record.add("collision_probability", sequence.score["collision_probability"]);
  record.add("collisions", static_cast<std::int64_t>(sequence.score["collisions"]));
  record.add("peak_true_risk", sequence.score["peak_true_risk"]);
  record.add("mean_cost", sequence.score["mean_cost"]);
  record.add("replay",
             replay_command_for(summary.file, summary.study.first_case + index, sequence.number));
  record.add("swept_collision_probability", sequence.score["swept_collision_probability"]);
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
    throw InputError("the study has no fleet, so it has no table of agents");
  if (table == "metrics" && summary.study.metrics() == 0)
    throw InputError(
        "the study has no metrics; give its scenario a [metric] table, and run it again");
  if (table == "sensitivity") return influence_records(summary);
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
    } else if (table == "metrics") {
      for (int metric = 0; metric < summary.study.metrics(); ++metric)
        records.push_back(metric_record(summary, index, metric));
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
