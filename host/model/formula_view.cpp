#include "host/model/formula_view.hpp"

#include <algorithm>
#include <array>
#include <boost/crc.hpp>

#include "host/formula/compile.hpp"

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

/// The derivatives of `values` by each of the first `width` variables in turn, then `values`.
Expressions with_derivatives(const Expressions& values, int width, Graph& graph) {
  Expressions all;
  for (int j = 0; j < width; ++j)
    std::ranges::copy(graph.derivatives(values, j), std::back_inserter(all));
  all.insert(all.end(), values.begin(), values.end());
  return all;
}

/// For each node, whether any of `roots` depends on it other than by jumps.
std::vector<bool> smoothly_used(const Graph& graph, const Expressions& roots) {
  std::vector<bool> used(graph.size());
  for (const Expression root : roots) used[root] = true;
  for (Expression at = graph.size() - 1; at >= graph.variables(); --at) {
    const auto& [op, a, b, constant] = graph[at];
    if (used[at] && op != Op::kConstant && op != Op::kAbove && op != Op::kRound)
      used[a] = used[b] = true;
  }
  return used;
}

/// Half the Hessian of a smooth cost, if that is constant in pieces; and otherwise nothing.
Expressions pieced_curvature(std::span<const Expression> gradient, Graph& graph) {
  Expressions all;
  for (int j = 0; j < std::ssize(gradient); ++j) {
    for (const Expression entry : graph.derivatives(gradient, j))
      all.push_back(graph.make(Op::kMultiply, graph.constant(0.5), entry));
  }
  const std::vector<bool> used = smoothly_used(graph, all);
  return std::count(used.begin(), used.begin() + graph.variables(), true) > 0 ? Expressions() : all;
}

Expression stage_of(const Scenario& scenario, Graph& graph) {
  if (scenario.formulas.stage) return *scenario.formulas.stage;
  Expressions errors;
  for (const double origin : scenario.system.rest())
    errors.push_back(
        graph.make(Op::kSubtract, static_cast<int>(errors.size()), graph.constant(origin)));
  return quadratic_form(scenario.quadratic, errors, graph);
}

Expression linear_form(double constant, std::span<const double> states,
                       std::span<const double> inputs, Graph& graph) {
  Expression sum = graph.constant(constant);
  Expression variable = 0;
  for (const std::span<const double> factors : {states, inputs}) {
    for (const double factor : factors) sum = graph.add_scaled(sum, factor, variable++);
  }
  return sum;
}

}  // namespace

std::vector<QuadraticCost::Term> terms_of(const Matrix& weight) {
  std::vector<QuadraticCost::Term> all;
  for (int i = 0; i < weight.rows; ++i) {
    for (int j = i; j < weight.rows; ++j) {
      if (weight[i][j] != 0) all.push_back({i, j, (i == j ? 1 : 2) * weight[i][j]});
    }
  }
  return all;
}

Expression quadratic_form(const Matrix& weight, const Expressions& of, Graph& graph) {
  Expression sum = graph.constant(0);
  for (const QuadraticCost::Term& term : terms_of(weight))
    sum = graph.add_scaled(sum, term.weight,
                           graph.make(Op::kMultiply, of[term.row], of[term.column]));
  return sum;
}

Expressions dynamics_of(const Scenario& scenario, Graph& graph) {
  const System& system = scenario.system;
  Expressions next = scenario.formulas.next;
  for (int i = 0; i < system.a.rows; ++i)
    next.push_back(linear_form(system.c[i], {system.a[i], system.a[i + 1]},
                               {system.b[i], system.b[i + 1]}, graph));
  return next;
}

bool has_kinks(const Scenario& scenario) {
  const Formulas& formulas = scenario.formulas;
  if (!formulas.stage) return false;
  const std::vector<bool> used = smoothly_used(formulas.graph, {*formulas.stage});
  for (Expression at = 0; at < std::ssize(used); ++at) {
    const Op op = formulas.graph[at].op;
    const bool is_kink = op == Op::kAbs || op == Op::kSqrt || op == Op::kMax || op == Op::kMin ||
                         op == Op::kPower || op == Op::kLookUp;
    if (used[at] && is_kink) return true;
  }
  return false;
}

Program keep_program(const Graph& graph, const Expressions& outputs, ProblemMemory& memory,
                     int& point_size, Fused fused) {
  const CompiledProgram program = compile(graph, outputs, fused);
  point_size = std::max(point_size, program.slots);
  boost::crc_32_type sum;
  sum.process_bytes(program.code.data(), std::span(program.code).size_bytes());
  const std::array slots{program.first_output, static_cast<int>(outputs.size())};
  sum.process_bytes(slots.data(), sizeof(slots));
  return {memory.keep(program.code),
          static_cast<int>(program.code.size()),
          slots[0],
          slots[1],
          sum.checksum(),
          memory.keep(program.knots)};
}

Program keep_rollout_step(const Scenario& scenario, ProblemMemory& memory, int& point_size) {
  Graph graph = scenario.formulas.graph;
  Expressions outputs = dynamics_of(scenario, graph);
  std::ranges::copy(scenario.formulas.outputs, std::back_inserter(outputs));
  outputs.push_back(stage_of(scenario, graph));
  return keep_program(graph, outputs, memory, point_size, Fused::kAll);
}

void add_programs(const Scenario& scenario, ProblemMemory& memory, Model& view) {
  if (!scenario.is_nonlinear()) return;
  Graph graph = scenario.formulas.graph;
  const auto keep = [&](const Expressions& outputs) {
    return keep_program(graph, outputs, memory, view.point_size);
  };
  Expressions next = dynamics_of(scenario, graph);
  std::ranges::copy(scenario.formulas.outputs, std::back_inserter(next));
  const Expression stage = stage_of(scenario, graph);
  const Expressions jacobian = with_derivatives(next, view.width(), graph);
  Vector bends(view.width());
  for (std::size_t i = 0; i < bends.size() * next.size(); ++i) {
    if (!graph.is_constant(jacobian[i])) bends[i / next.size()] = 1;
  }
  view.formula_dynamics = {keep(next), keep(jacobian), memory.keep(bends)};
  const Expressions gradient = with_derivatives({stage}, view.width(), graph);
  std::vector<std::uint8_t> derivatives;
  derivatives.reserve(gradient.size());
  for (const Expression entry : gradient)
    derivatives.push_back(graph.is_constant(entry) && graph[entry].constant == 0 ? 0 : 1);
  view.formula_cost = {keep({stage}),
                       keep(gradient),
                       nullptr,
                       {},
                       memory.keep(derivatives),
                       scenario.counts_steps() ? scenario.cost.time : 0};
  if (has_kinks(scenario)) return;
  const Expressions curvature = pieced_curvature(std::span(gradient).first(view.width()), graph);
  Vector constants;
  for (const Expression entry : curvature) {
    if (graph.is_constant(entry)) constants.push_back(graph[entry].constant);
  }
  if (constants.size() < curvature.size()) {
    view.formula_cost.pieced_curvature = keep(curvature);
  } else if (!constants.empty()) {
    view.formula_cost.curvature = memory.keep(constants);
  }
}

}  // namespace drmpc
