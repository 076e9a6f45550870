#include "host/layout/world_view.hpp"

#include <algorithm>
#include <numeric>

#include "host/layout/cell_view.hpp"
#include "host/layout/policy_view.hpp"
#include "host/layout/real_distribution_view.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/ambiguity_view.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

/// The cumulative sum reaches exactly 1 at the last point with any mass, so that no later point can
/// be drawn.
Vector cumulative_of(std::span<const double> probabilities) {
  Vector sums(probabilities.size());
  std::partial_sum(probabilities.begin(), probabilities.end(), sums.begin());
  const double total = sums.back();
  std::ranges::replace(sums, total, 1.0);
  return sums;
}

void add_metrics(const CompiledScenario& scenario, ProblemMemory& memory, WorldParts& world) {
  const auto drawn = static_cast<int>(scenario.plant.parameters.size());
  Graph graph(scenario.system.width() + 1 + drawn + 1);
  std::vector<Expression> variables = scope_variables(scenario, drawn + 1, graph);
  if (scenario.real.reads_gap) {
    const double length = scenario.units.point[scenario.geometry.robots[0].position[0]];
    variables.back() = graph.make(Op::kMultiply, graph.constant(length), variables.back());
  }
  std::vector<Expression> values;
  std::vector<MetricRule> rules;
  for (const Metric& metric : scenario.real.metrics) {
    values.push_back(metric.value);
    rules.push_back({metric.reduction, metric.reads_input});
  }
  values = graph.substitute(scenario.real.graph, values, variables);
  world.metrics.values = keep_program(graph, values, memory, world.view.point_size);
  world.metrics.rules = memory.keep(rules);
}

}  // namespace

std::vector<SourceDraws> make_draws(const CompiledScenario& scenario, ProblemMemory& memory) {
  std::vector<SourceDraws> all;
  const Matrix& proposals = scenario.proposals;
  int first = 0;
  const auto add = [&](int stream, const Uncertainty& own) {
    Vector sums = proposals.rows == 0 ? cumulative_of(own.probabilities) : Vector();
    for (int k = 0; k < proposals.rows; ++k)
      std::ranges::copy(cumulative_of({proposals[k] + first, own.probabilities.size()}),
                        std::back_inserter(sums));
    all.push_back({scenario.study.seed, stream, own.support.rows, own.initial_samples,
                   std::max(proposals.rows, 1), memory.keep(sums), proposals.rows > 0 ? 1 : 0});
    first += own.support.rows;
  };
  for (int s = 0; s < scenario.sources(); ++s) add(s, scenario.source(s));
  // A state keeps its stream whichever others have distributions, so that cases share their draws.
  constexpr int kStreamsOfAPart = 4096;
  for (int part = 1; const std::vector<NamedDistribution>* distributions : scenario.plant.parts()) {
    for (const NamedDistribution& distribution : *distributions)
      add(part * kStreamsOfAPart + distribution.entry, quantile_bins());
    ++part;
  }
  return all;
}

void WorldParts::set_scene(const ScaledScenario& real, ProblemMemory& memory) {
  ConstraintMaker maker(real, memory);
  const bool swept = real.risk.between_steps;
  std::vector<GapSource> gaps;
  for (int s = 0; s < real.sources(); ++s) {
    const Uncertainty& own = real.source(s);
    TrueSource& source = sources[s];
    source.guarded = maker.for_scoring(s, guarded_boxes(real, s), swept && real.is_constrained());
    const Boxes points{own.support, own.support};
    source.at_steps = maker.for_scoring(s, points, own.has_real_distribution() && swept);
    if (own.has_real_distribution()) {
      source.cells = make_cell_constraint(real, s, maker, memory, view.point_size);
      source.for_risk = maker.for_scoring(s, {own.lowest(), own.highest()}, swept);
      // The cells' scene has w at 0, but its obstacles are sought wherever w can move them.
      source.cells.on_segments.scene.tree = source.for_risk.scene.tree;
    } else {
      source.on_segments = maker.for_scoring(s, points, true);
      source.for_risk = swept ? source.on_segments : source.at_steps;
    }
    if (!real.real.reads_gap) continue;
    const Matrix origin(1, own.support.columns);
    gaps.push_back({maker.for_scoring(s, {origin, origin}, false), memory.keep(shifts_of(real, s)),
                    memory.keep(own.support.values), own.support.columns});
    view.gap_components = std::max(view.gap_components, own.support.columns);
  }
  if (!gaps.empty()) metrics.gaps = memory.keep(gaps);
  view.point_size = std::max(view.point_size, maker.point_size());
}

void WorldParts::add_robot(const CompiledScenario& scenario, const Task& task,
                           ProblemMemory& memory) {
  view.point_size = std::max(view.point_size, task.point_size);
  view.late_constraint = last_to_begin(*scenario.given);
  if (view.metric_count > 0) add_metrics(scenario, memory, *this);
  if (!scenario.plant.is_given) return;
  const std::vector<SourceDraws> draws = make_draws(scenario, memory);
  plant = make_plant(scenario, std::span(draws).subspan(scenario.sources()),
                     task.condensed.rounding, memory, view.point_size);
}

World WorldParts::keep(ProblemMemory& memory) const {
  World world = view;
  world.sources = memory.keep(sources);
  if (metrics.rules != nullptr) world.metrics = memory.keep(std::vector{metrics});
  if (!plant) return world;
  Plant own = plant->view;
  own.distributions = memory.keep(plant->distributions);
  world.plant = memory.keep(std::vector{own});
  return world;
}

WorldParts make_world(const ScaledScenario& real, ProblemMemory& memory) {
  WorldParts parts;
  World& world = parts.view;
  const std::vector<SourceDraws> draws = make_draws(real, memory);
  for (int s = 0; s < real.sources(); ++s) {
    const Uncertainty& own = real.source(s);
    TrueSource& source = parts.sources.emplace_back();
    source.draws = draws[s];
    source.truth = {memory.keep(own.probabilities), own.support.rows};
    if (own.has_real_distribution()) source.real = make_real_distribution(real, s, memory);
    HostMemory sizing;
    const AmbiguitySet set =
        make_ambiguity_set(real.risk.ambiguity, 1, own.support.rows, own.support, sizing);
    world.membership_scratch = std::max(world.membership_scratch, membership_scratch(set));
    world.support = std::max(world.support, own.support.rows);
    world.components = std::max(world.components, source.real.components);
  }
  world.risk_limit = real.risk.delta + kRiskTolerance / real.units.risk;
  world.source_count = real.sources();
  world.abort_on_collision = real.study.abort_on_collision;
  world.guards_bins = real.risk.within_bins;
  world.robot_count = static_cast<int>(real.geometry.robots.size());
  world.metric_count = static_cast<int>(real.real.metrics.size());
  world.can_collide = real.is_constrained() || world.robot_count > 1 || real.real.reads_gap;
  world.parameter_count = static_cast<int>(real.plant.parameters.size());
  world.runs_in_lanes = real.controller.kind == PolicyKind::kFeedback &&
                        !real.real.has_drawn_scene() && real.proposals.rows == 0;
  parts.set_scene(real, memory);
  return parts;
}

ScaledScenario side_by_side(const std::vector<ScaledScenario>& agents) {
  ScaledScenario all = agents.front();
  all.agent = {};
  all.risk.separation.reset();
  all.real.reads_gap = false;
  all.system = {};
  all.geometry.robots.clear();
  all.geometry.outlines.clear();
  for (const ScaledScenario& one : agents) {
    Robot& robot = all.geometry.robots.emplace_back(one.geometry.robots[0]);
    for (int a = 0; a < kMaxAxes; ++a) robot.position[a] += all.system.states();
    robot.first_edge = static_cast<int>(all.geometry.outlines.size());
    std::ranges::copy(one.geometry.outlines, std::back_inserter(all.geometry.outlines));
    std::ranges::copy(one.system.state_names, std::back_inserter(all.system.state_names));
  }
  const int time = all.system.states();
  const int components = all.uncertainty.support.columns;
  all.formulas = Formulas();
  Graph& graph = all.formulas.graph = Graph(time + 1 + components);
  for (int first = 0; const ScaledScenario& one : agents) {
    std::vector<Expression> values(one.system.width() + 1 + components, graph.constant(0));
    std::iota(values.begin(), values.begin() + one.system.states(), first);
    std::iota(values.begin() + one.system.width(), values.end(), time);
    std::ranges::copy(graph.substitute(one.formulas.graph, one.formulas.g, values),
                      std::back_inserter(all.formulas.g));
    first += one.system.states();
  }
  return all;
}

}  // namespace drmpc
