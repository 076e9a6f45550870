#include "host/layout/plant_view.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "host/layout/policy_view.hpp"
#include "host/layout/process_view.hpp"
#include "host/lower/integration.hpp"
#include "host/lower/scales.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/formula_view.hpp"
#include "kernels/score/outcome.hpp"

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

Program step_program(const CompiledScenario& scenario, ProblemMemory& memory, int& point_size) {
  const PlantTable& plant = scenario.plant;
  const RealFormulas& real = scenario.real;
  if (!plant.has_own_physics() && (!can_differ(plant.parameters) || real.dynamics.empty()))
    return {};
  const Scenario& given = *scenario.given;
  const int states = given.system.states();
  const auto extra = static_cast<int>(plant.parameters.size() + plant.further_states.size());
  const auto variable_of = [&](int i) {
    return i < states
               ? i
               : given.system.width() + 1 + static_cast<int>(plant.parameters.size()) + i - states;
  };
  Graph own = real.graph;
  Expressions next = real.dynamics;
  if (!given.formulas.rate.empty()) {
    Expressions rates(variable_of(static_cast<int>(next.size()) - 1) + 1, own.constant(0));
    for (int i = 0; i < std::ssize(next); ++i) rates[variable_of(i)] = next[i];
    const Expressions after = integrate(own, rates, 1, given);
    for (int i = 0; i < std::ssize(next); ++i) next[i] = after[variable_of(i)];
  }
  next.resize(states + plant.further_states.size());
  for (const auto& [i, formula] : real.own_next) next[i] = formula;
  Graph graph(scenario.system.width() + 1 + extra);
  next = graph.substitute(own, next, scope_variables(scenario, extra, graph));
  for (int i = 0; i < states; ++i)
    next[i] = graph.make(Op::kMultiply, graph.constant(1 / scenario.units.point[i]), next[i]);
  return keep_program(graph, next, memory, point_size);
}

/// Only the model's states are scaled.
double unit_of(const NamedDistribution& own, int part, const Units& units) {
  return part == kParameters || own.entry >= kFirstFurtherState ? 1 : units.point[own.entry];
}

/// Different columns of one file are drawn from the same row. That holds across the plant's tables
/// if they are read in order, and otherwise within one table.
void align_columns(const PlantTable& table, std::vector<PlantDistribution>& all) {
  std::map<std::pair<std::string, int>, std::vector<std::pair<Log, int>>> files;
  for (int part = 0, next = 0; part < kPlantParts; ++part) {
    for (const NamedDistribution& own : *table.parts()[part]) {
      int& stream = all[next++].draws.source;
      if (own.origin.empty()) continue;
      auto& columns = files[{own.origin, own.process.in_order ? -1 : part}];
      const auto is_same = [&](const auto& other) {
        return other.first->values == own.values->values;
      };
      if (std::ranges::any_of(columns, is_same)) continue;
      if (!columns.empty()) stream = columns.front().second;
      columns.emplace_back(own.values, stream);
    }
  }
}

void add_process(const NamedDistribution& own, double unit, int steps, ProblemMemory& memory,
                 PlantDistribution& view) {
  const bool is_log = own.values && own.probabilities.empty();
  view.draws.process = make_process(own.process, is_log ? own.values->rows : 0, steps, memory);
  if (!own.values) return;
  Vector values = own.values->values;
  for (double& value : values) value /= unit;
  view.values = memory.keep(values);
  if (is_log) return;
  view.draws.support = own.values->rows;
  view.draws.cumulative = memory.keep(cumulative_of(own.probabilities));
}

bool has_limits(const Scenario& scenario) {
  const auto is_finite = [](double limit) { return std::abs(limit) < kInfinity; };
  return std::ranges::any_of(scenario.system.state_min, is_finite) ||
         std::ranges::any_of(scenario.system.state_max, is_finite) ||
         !scenario.formulas.constraints.empty() || !scenario.formulas.goal.empty();
}

/// The outputs of `Excess`. Inputs need no check, as the controller clamps them.
///
/// An excess counts as 0 if it is only rounding. The controller takes a state within
/// `kGivenRounding` of its plan's to be that state, and a plan may pass a limit by
/// `kMotionTolerance`, so a plant that nears a limit may pass it by both.
Program excess_program(const CompiledScenario& scenario, double rounding, ProblemMemory& memory,
                       int& point_size) {
  const System& system = scenario.given->system;
  const Formulas& formulas = scenario.given->formulas;
  Graph graph(scenario.system.width() + 1);
  const Expressions variables = given_variables(scenario, graph);
  const Vector scales = scales_of(scenario.system, scenario.initial);
  Expressions outputs(kExcessOutputs, graph.constant(0));
  const auto include = [&](Excess kind, Expression excess, int entry, double size, Limit limit,
                           int index) {
    const double slack =
        2 * kMotionTolerance * rounding * scenario.units.point[entry] + kGivenRounding * size;
    const Expression counts = graph.make(Op::kSubtract, graph.constant(1),
                                         graph.make(Op::kAbove, graph.constant(slack), excess));
    const Expression own = graph.make(Op::kGate, counts, excess);
    if (kind != kOfGoal) {
      const Expression code = graph.constant(static_cast<int>(limit) + kLimitKinds * index);
      const Expression change = graph.make(Op::kSubtract, code, outputs[kind + 1]);
      outputs[kind + 1] =
          graph.make(Op::kAdd, outputs[kind + 1],
                     graph.make(Op::kGate, graph.make(Op::kAbove, own, outputs[kind]), change));
    }
    outputs[kind] = graph.make(Op::kMax, outputs[kind], own);
  };
  for (int i = 0; i < system.states(); ++i) {
    const double least = system.state_min[i];
    const double most = system.state_max[i];
    const auto size_at = [&](double limit) {
      return std::max(std::min(scales[i], 1.0), std::abs(limit));
    };
    if (least > -kInfinity)
      include(kOfState, graph.make(Op::kSubtract, graph.constant(least), variables[i]), i,
              size_at(least), Limit::kStateMin, i);
    if (most < kInfinity)
      include(kOfState, graph.make(Op::kSubtract, variables[i], graph.constant(most)), i,
              size_at(most), Limit::kStateMax, i);
  }
  // The conditions' outputs follow those of the changes of input.
  int output = scenario.system.width() - scenario.system.added.outputs +
               static_cast<int>(std::ranges::count_if(
                   system.input_change_max, [](double most) { return most < kInfinity; }));
  const auto include_condition = [&](Excess kind, const Condition& one, double allowed) {
    const Expressions own =
        graph.substitute(formulas.graph, std::array{one.excess, one.when}, variables);
    const Expression excess =
        one.is_equality
            ? graph.make(Op::kSubtract, graph.make(Op::kAbs, own[0]), graph.constant(allowed))
            : own[0];
    include(kind, graph.make(Op::kGate, own[1], excess), output, scales[output], Limit::kConstraint,
            one.place);
    ++output;
  };
  for (const Condition& one : formulas.constraints)
    include_condition(reads_inputs(*scenario.given, one) ? kOfInput : kOfState, one, 0);
  for (const Condition& one : formulas.goal)
    include_condition(kOfGoal, one, scenario.mpc.tolerance);
  return keep_program(graph, outputs, memory, point_size);
}

}  // namespace

double PlantParts::parameter(int index, std::uint32_t number, int agent) const {
  const PlantDistribution& own = distributions[view.first_distribution[kParameters] + index];
  if (own.draws.process == nullptr) return own.draw(number, 0, 0, agent);
  double value = 0;
  own.draw_series(number, 1, agent, 0, 1, &value, 1);
  return value;
}

void tabulate_distributions(const PlantTable& table, const Units& units, const PlantTable* known,
                            ProblemMemory& memory, std::vector<PlantDistribution>& all) {
  const auto numbers = [](const Marginal& one) {
    return std::tuple(one.family, one.mean, one.scale, one.low, one.high);
  };
  for (int part = 0, next = 0; part < kPlantParts; ++part) {
    for (int k = 0; const NamedDistribution& own : *table.parts()[part]) {
      if (!own.values && (known == nullptr || numbers((*known->parts()[part])[k]) != numbers(own)))
        static_cast<QuantileTable&>(all[next]) = tabulate(own, unit_of(own, part, units), memory);
      ++k;
      ++next;
    }
  }
}

PlantParts make_plant_distributions(const CompiledScenario& scenario, const SourceDraws& stream,
                                    ProblemMemory& memory) {
  PlantParts plant{};
  std::vector<PlantDistribution>& all = plant.distributions;
  for (int part = 0; const std::vector<NamedDistribution>* own : scenario.plant.parts()) {
    for (const NamedDistribution& one : *own) {
      all.push_back({{}, stream, one.entry});
      // A state keeps its stream whichever others have distributions, so that cases share draws.
      all.back().draws.source = (part + 1) * kStreamsOfAPart + one.entry;
      if (!one.has_process) continue;
      add_process(one, unit_of(one, part, scenario.units), scenario.longest_run(), memory,
                  all.back());
      all.back().column = plant.view.processes++;
    }
    plant.view.first_distribution[++part] = static_cast<int>(all.size());
  }
  align_columns(scenario.plant, all);
  tabulate_distributions(scenario.plant, scenario.units, nullptr, memory, all);
  return plant;
}

PlantParts make_plant(const CompiledScenario& scenario, const SourceDraws& stream, double rounding,
                      ProblemMemory& memory, int& point_size) {
  PlantParts plant = make_plant_distributions(scenario, stream, memory);
  plant.view.step = step_program(scenario, memory, point_size);
  plant.view.excess = excess_program(scenario, rounding, memory, point_size);
  plant.view.has_limits = has_limits(*scenario.given) ? 1 : 0;
  const System& given = scenario.given->system;
  Plant& view = plant.view;
  view.delay = scenario.plant.delay;
  view.further_states = static_cast<int>(scenario.plant.further_states.size());
  view.delayed_inputs = view.delay > 0 ? given.inputs() : 0;
  view.row_size = view.first_delayed() + view.delayed_inputs;
  Vector first_inputs(view.delayed_inputs);
  for (int j = 0; j < view.delayed_inputs && !given.input_start.empty(); ++j) {
    first_inputs[j] = (given.input_start[j] - given.as_given(given.states() + j, 0)) /
                      scenario.units.point[scenario.system.states() + j];
  }
  view.input_start = memory.keep(first_inputs);
  return plant;
}

}  // namespace drmpc
