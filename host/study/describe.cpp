#include "host/study/describe.hpp"

#include <fmt/chrono.h>

#include <algorithm>
#include <ctime>

#include "host/analysis/verdicts/requirement.hpp"
#include "host/document/document.hpp"
#include "host/layout/draws/drawn_parameters.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/reading/agents.hpp"
#include "host/support/errors.hpp"
#include "host/support/words.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

/// Refuses a wrong requirement before any work, at its line in the user's file.
void check_requirements(const Case& one, const StudyHeader& header, int index) {
  if (one.text.find("requirement") == std::string::npos) return;
  const toml::table document = parse_document(one.text, "the scenario");
  read_requirements(Field(document, one.scenario.key)["requirement"], header, index);
}

}  // namespace

StudyHeader describe(const Cases& cases, const Provenance& provenance, Shard shard) {
  const CompiledScenario& first = cases.first();
  StudyHeader header;
  header.origin = {provenance, {}, shard};
  header.title = first.title;
  header.sweep = cases.sweep;
  header.warnings = cases.warnings;
  header.digests = cases.digests;
  header.date = fmt::format("{:%F}", fmt::gmtime(std::time(nullptr)));
  for (const Case& one : cases.list) {
    std::vector<std::string> drawn(one.scenario.varied.size());
    std::ranges::transform(one.scenario.varied, drawn.begin(), &NamedDistribution::name);
    std::ranges::copy(HeldParameters::names(one.scenario), std::back_inserter(drawn));
    for (const std::string& name : drawn) {
      if (std::ranges::count(header.parameter_names, name) == 0)
        header.parameter_names.push_back(name);
    }
    header.origin.scenarios.push_back(one.text);
    header.delta.push_back(one.scenario.risk.delta);
    header.initial.push_back(joint_initial(one.scenario));
    header.logs.push_back(one.logs());
    if (!one.scenario.has_movers()) continue;
    header.obstacles = std::max(header.obstacles, one.scenario.geometry.slots());
    header.axes = one.scenario.geometry.axes;
  }
  const auto leave_out_unless = [&](auto has, std::initializer_list<std::string> names) {
    if (std::ranges::none_of(cases.list, has, &Case::scenario)) header.absent.insert(names);
  };
  leave_out_unless([](const Scenario& one) { return one.mpc.refine && !one.is_agent(); },
                   {"refined_states", "refined_inputs", "refined_dropped_after"});
  leave_out_unless([](const Scenario& one) { return one.plant.is_given; },
                   {"limit_excess", "broken_limit", "broken_limit_index", "fallback_steps"});
  leave_out_unless(
      [](const Scenario& one) { return one.plant.is_given && one.controller.learns(); },
      {"model_states", "model_inputs"});
  if (header.obstacles == 0) header.absent.insert("obstacle_positions");
  if (first.formulas.terms.empty()) header.absent.insert("cost_by_term");
  leave_out_unless(
      [](const Scenario& one) { return one.plant.is_given && !one.formulas.goal.empty(); },
      {"goal_miss"});
  leave_out_unless([](const CompiledScenario& one) { return last_to_begin(*one.given).place > 0; },
                   {"skipped_constraint"});
  leave_out_unless([](const Scenario& one) { return one.sources() > 1; },
                   {"source_counts", "source_observed", "source_radius"});
  leave_out_unless(
      [](const Scenario& one) { return one.geometry.robots.size() > 1 || one.is_agent(); },
      {"robot_contact"});
  leave_out_unless([](const Scenario& one) { return one.is_agent() && one.sources() > 1; },
                   {"agent_source_counts"});
  if (!first.is_agent()) {
    header.absent.insert({"agent_counts", "agent_observed"});
    for_agent_variables(
        [&](const Variable& variable, auto) { header.absent.insert(variable.name); });
  }
  leave_out_unless(
      [](const Scenario& one) {
        const auto is_real = [](const Uncertainty& own) {
          return own.has_real_distribution() ||
                 std::ranges::any_of(own.changes, &Truth::has_real_distribution);
        };
        return is_real(one.uncertainty) || std::ranges::any_of(one.geometry.sources, is_real);
      },
      {"hidden_probability", "unresolved_probability", "unresolved_risk"});
  for (const Uncertainty& source : first.geometry.sources) {
    header.sources.push_back(source.obstacle);
    header.source_support = std::max(header.source_support, source.support.rows);
  }
  for (const CompiledScenario& one : parts_of(first)) {
    const std::string& agent = one.agent.name;
    if (one.is_agent()) header.agent_names.push_back(agent);
    for (const std::string& name : one.given->system.state_names)
      header.state_names.push_back(own_name(agent, name));
    for (const std::string& name : one.given->system.input_names)
      header.input_names.push_back(own_name(agent, name));
  }
  for (const NamedFormula& term : first.formulas.terms) header.term_names.push_back(term.name);
  for (const Metric& metric : first.real.metrics) header.metric_names.push_back(metric.name);
  header.support = first.uncertainty.support.rows;
  header.iterations = first.study.iterations;
  for (int index = 0; index < header.cases(); ++index)
    check_requirements(cases.list[index], header, index);

  const std::int64_t total = first.study.sequences;
  if (shard.count > total) {
    throw InputError(
        fmt::format("{} cannot be cut into {} shards; use fewer, or raise study.sequences",
                    counted(total, "sequence"), shard.count));
  }
  header.first = shard.first_of(total);
  header.sequences = Shard{shard.index + 1, shard.count}.first_of(total) - header.first;
  header.kept = std::clamp(first.study.keep - header.first, 0, header.sequences);
  return header;
}

}  // namespace drmpc
