#include "host/layout/world_view.hpp"

#include <algorithm>
#include <numeric>
#include <ranges>
#include <set>

#include "host/layout/cell_view.hpp"
#include "host/layout/mover_view.hpp"
#include "host/layout/policy_view.hpp"
#include "host/layout/process_view.hpp"
#include "host/layout/real_distribution_view.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/ambiguity_view.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

/// The first iteration of each stage of `World`. Stage 0 has the distributions before any change.
std::vector<int> stage_starts(const Scenario& scenario) {
  std::set<int> starts{0};
  for (int s = 0; s < scenario.sources(); ++s) {
    for (const Truth& change : scenario.source(s).changes) starts.insert(change.first_iteration);
  }
  return {starts.begin(), starts.end()};
}

/// Calls `visit(scenario, first)` with the distributions of each stage, and the place of its first
/// source.
template <class Visit>
void for_stages(const ScaledScenario& real, Visit visit) {
  visit(real, 0);
  for (int first = 0; const int start : stage_starts(real) | std::views::drop(1)) {
    ScaledScenario changed = real;
    for (int s = 0; s < real.sources(); ++s) changed.source(s) = real.source(s).in_iteration(start);
    visit(changed, first += real.sources());
  }
}

/// All of a source that does not depend on the shapes.
TrueSource make_source(const ScaledScenario& real, int s, SourceDraws draws,
                       ProblemMemory& memory) {
  const Uncertainty& own = real.source(s);
  TrueSource source{};
  draws.source = s;
  draws.support = own.support.rows;
  draws.initial_samples = own.initial_samples;
  draws.cumulative = memory.keep(cumulative_of(own.probabilities));
  source.draws = source.training = draws;
  if (!own.training.empty()) source.training.cumulative = memory.keep(cumulative_of(own.training));
  source.support = memory.keep(own.support.values);
  source.components = own.support.columns;
  source.first_iteration = own.first_iteration;
  source.truth = {memory.keep(own.probabilities), own.support.rows};
  if (own.has_real_distribution()) source.real = make_real_distribution(real, s, memory);
  if (own.process.is_independent()) return source;
  const int rows = own.process.in_order ? own.rows->rows : 0;
  source.draws.process = make_process(own.process, rows, real.longest_run(), memory);
  if (own.training.empty()) source.training.process = source.draws.process;
  if (rows == 0) return source;
  std::vector<int> points(rows);
  for (int i = 0; i < rows; ++i)
    points[i] = own.nearest_point({(*own.rows)[i], (*own.rows)[i + 1]}).first;
  source.rows = memory.keep(own.rows->values);
  source.points = memory.keep(points);
  return source;
}

void add_metrics(const CompiledScenario& scenario, ProblemMemory& memory, WorldParts& world) {
  const auto drawn =
      static_cast<int>(scenario.plant.parameters.size() + scenario.plant.further_states.size());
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

void WorldParts::set_scene(const ScaledScenario& real, ProblemMemory& memory) {
  ConstraintMaker maker(real, memory);
  const bool swept = real.risk.between_steps;
  const auto set_source = [&](const ScaledScenario& stage, int s, TrueSource& source) {
    const Uncertainty& own = stage.source(s);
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
  };
  for_stages(real, [&](const ScaledScenario& stage, int first) {
    for (int s = 0; s < real.sources(); ++s) set_source(stage, s, sources[first + s]);
  });
  shape_movers(real, memory, movers);
  std::vector<GapSource> gaps;
  for (int s = 0; real.real.reads_gap && s < real.sources(); ++s) {
    const Matrix origin(1, real.source(s).support.columns);
    gaps.push_back(
        {maker.for_scoring(s, {origin, origin}, false), memory.keep(shifts_of(real, s))});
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
  plant = make_plant(scenario, stream, task.condensed.rounding, memory, view.point_size);
  view.plant_row_size = plant->view.row_size;
}

World WorldParts::keep(ProblemMemory& memory) const {
  World world = view;
  world.sources = memory.keep(sources);
  world.movers = memory.keep(movers);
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
  parts.stream = make_stream(real, memory);
  for_stages(real, [&](const ScaledScenario& stage, int /*first*/) {
    for (int s = 0; s < real.sources(); ++s) {
      const TrueSource& source =
          parts.sources.emplace_back(make_source(stage, s, parts.stream, memory));
      world.components = std::max(world.components, source.real.components);
    }
  });
  world.stage_starts = memory.keep(stage_starts(real));
  world.stages = static_cast<int>(parts.sources.size()) / real.sources();
  parts.movers = make_movers(real, parts.stream, memory);
  world.mover_count = static_cast<int>(parts.movers.size());
  world.heeds_samples = real.controller.plans() ? 1 : 0;
  world.scores_only_draws = real.study.scores_only_draws ? 1 : 0;
  world.guards_segments = real.risk.between_steps ? 1 : 0;
  for (int s = 0; s < real.sources(); ++s) {
    const Uncertainty& own = real.source(s);
    if (real.real.reads_gap || world.mover_count > 0 || !own.process.is_independent())
      world.series_components = std::max(world.series_components, own.support.columns);
    HostMemory sizing;
    const AmbiguitySet set =
        make_ambiguity_set(real.risk.ambiguity, 1, own.support.rows, own.support, sizing);
    world.membership_scratch = std::max(world.membership_scratch, membership_scratch(set));
    world.support = std::max(world.support, own.support.rows);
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
                        !real.real.has_drawn_scene() && !real.numbers && world.mover_count == 0 &&
                        !real.plant.has_own_physics() && real.plant.processes() == 0;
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
