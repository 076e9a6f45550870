#include "host/layout/plant_view.hpp"

#include <algorithm>
#include <numeric>

#include "host/layout/policy_view.hpp"
#include "host/lower/integration.hpp"
#include "host/lower/scales.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/formula_view.hpp"
#include "kernels/score/outcome.hpp"

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

/// The table leaves out the tails that no uniform random number reaches.
void tabulate(const Marginal& distribution, double unit, ProblemMemory& memory,
              PlantDistribution& table) {
  const double reach =
      distribution.family == Marginal::kUniform
          ? kInfinity
          : distribution.scale * (distribution.family == Marginal::kNormal ? 8.5 : 37);
  const double peak = std::clamp(distribution.mean, distribution.low, distribution.high);
  const double low = std::max(distribution.low, peak - reach);
  const double high = std::min(distribution.high, peak + reach);
  table.low = low / unit;
  table.cell_width = (high - low) / kTableCells / unit;
  if (low == high) return;
  Vector sums(kTableCells + 1, 1);
  for (int k = 0; k < kTableCells; ++k)
    sums[k] = distribution.weight(low, std::lerp(low, high, 1.0 * k / kTableCells)) /
              distribution.weight(low, high);
  // Rounding must not make the sums fall, or a search in them could end in different cells.
  for (int k = 1; k < kTableCells; ++k) sums[k] = std::clamp(sums[k], sums[k - 1], 1.0);
  std::vector<std::int16_t> guide;
  for (int k = 0, cell = 0; k <= kGuideSize; ++k) {
    while (cell + 1 < kTableCells && sums[cell + 1] <= 1.0 * k / kGuideSize) ++cell;
    guide.push_back(static_cast<std::int16_t>(cell));
  }
  table.cells = memory.keep(sums);
  table.guide = memory.keep(guide);
}

Program step_program(const CompiledScenario& scenario, ProblemMemory& memory, int& point_size) {
  const auto drawn = static_cast<int>(scenario.plant.parameters.size());
  if (!can_differ(scenario.plant.parameters) || scenario.real.dynamics.empty()) return {};
  Scenario own = *scenario.given;
  Expressions next = scenario.real.dynamics;
  own.formulas.graph = scenario.real.graph;
  if (!own.formulas.rate.empty()) {
    own.formulas.rate = next;
    own.system.dt = 1;
    next = discretise(own);
  }
  Graph graph(scenario.system.width() + 1 + drawn);
  next = graph.substitute(own.formulas.graph, next, scope_variables(scenario, drawn, graph));
  for (int i = 0; Expression& one : next)
    one = graph.make(Op::kMultiply, graph.constant(1 / scenario.units.point[i++]), one);
  return keep_program(graph, next, memory, point_size);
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

Uncertainty quantile_bins() {
  constexpr std::array<double, kQuantileBins / 2> kMasses{1e-6, 9.9e-5, 2.9e-3, 0.047, 0.2, 0.25};
  constexpr std::array<double, kQuantileBins / 2> kPlaces{4.9, 3.9, 3, 2, 1.1, 0.3};
  Uncertainty bins;
  bins.support = Matrix(kQuantileBins, 1);
  bins.probabilities.resize(kQuantileBins);
  for (int k = 0, twin = kQuantileBins - 1; k < twin; ++k, --twin) {
    bins.probabilities[k] = bins.probabilities[twin] = kMasses[k];
    bins.support[k][0] = -(bins.support[twin][0] = kPlaces[k]);
  }
  return bins;
}

void tabulate_distributions(const PlantTable& table, const Units& units, const PlantTable* known,
                            ProblemMemory& memory, std::vector<PlantDistribution>& all) {
  const auto numbers = [](const Marginal& one) {
    return std::tuple(one.family, one.mean, one.scale, one.low, one.high);
  };
  for (int part = 0, next = 0; part < kPlantParts; ++part) {
    for (int k = 0; const NamedDistribution& own : *table.parts()[part]) {
      if (known == nullptr || numbers((*known->parts()[part])[k]) != numbers(own))
        tabulate(own, part == kParameters ? 1 : units.point[own.entry], memory, all[next]);
      ++k;
      ++next;
    }
  }
}

PlantParts make_plant_distributions(const CompiledScenario& scenario,
                                    std::span<const SourceDraws> draws, ProblemMemory& memory) {
  Vector sums = quantile_bins().probabilities;
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  sums.back() = 1;
  sums.insert(sums.begin(), 0);
  const double* true_bins = memory.keep(sums);
  PlantParts plant{};
  std::vector<PlantDistribution>& all = plant.distributions;
  for (int part = 0; const std::vector<NamedDistribution>* own : scenario.plant.parts()) {
    for (const NamedDistribution& one : *own)
      all.push_back({draws[all.size()], true_bins, nullptr, nullptr, 0, 0, one.entry});
    plant.view.first_distribution[++part] = static_cast<int>(all.size());
  }
  tabulate_distributions(scenario.plant, scenario.units, nullptr, memory, all);
  return plant;
}

PlantParts make_plant(const CompiledScenario& scenario, std::span<const SourceDraws> draws,
                      double rounding, ProblemMemory& memory, int& point_size) {
  PlantParts plant = make_plant_distributions(scenario, draws, memory);
  plant.view.step = step_program(scenario, memory, point_size);
  plant.view.excess = excess_program(scenario, rounding, memory, point_size);
  plant.view.has_limits = has_limits(*scenario.given) ? 1 : 0;
  return plant;
}

}  // namespace drmpc
