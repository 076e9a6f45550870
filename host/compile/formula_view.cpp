#include "host/compile/formula_view.hpp"

#include <algorithm>

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

Expressions linear_dynamics(const System& system, Graph& graph) {
  Expressions next(system.states());
  for (int i = 0; i < system.states(); ++i) {
    next[i] = graph.constant(system.c[i]);
    for (int j = 0; j < system.states(); ++j)
      next[i] = graph.add_scaled(next[i], system.a[i][j], j);
    for (int j = 0; j < system.inputs(); ++j)
      next[i] = graph.add_scaled(next[i], system.b[i][j], system.states() + j);
  }
  return next;
}

/// The derivatives of `values` by each of the first `width` variables in turn, then `values`.
Expressions with_derivatives(const Expressions& values, int width, Graph& graph) {
  Expressions all;
  for (int j = 0; j < width; ++j)
    std::ranges::copy(graph.derivatives(values, j), std::back_inserter(all));
  all.insert(all.end(), values.begin(), values.end());
  return all;
}

bool has_kinks(Expression stage, const Graph& graph) {
  const std::vector<bool> used = graph.used_by({&stage, 1});
  for (Expression at = 0; at < graph.size(); ++at) {
    const Op op = graph[at].op;
    const bool is_kink =
        op == Op::kAbs || op == Op::kSqrt || op == Op::kMax || op == Op::kMin || op == Op::kPower;
    if (used[at] && is_kink) return true;
  }
  return false;
}

/// Half the Hessian of a smooth cost if that is constant, and otherwise nothing.
Vector constant_curvature(std::span<const Expression> gradient, Graph graph) {
  Vector curvature;
  for (int j = 0; j < std::ssize(gradient); ++j) {
    for (const Expression entry : graph.derivatives(gradient, j)) {
      if (!graph.is_constant(entry)) return {};
      curvature.push_back(graph[entry].constant / 2);
    }
  }
  return curvature;
}

}  // namespace

Expression quadratic_cost(const Scenario& scenario, Graph& graph) {
  const Vector origin = scenario.system.rest();
  const auto error = [&](int i) { return graph.make(Op::kSubtract, i, graph.constant(origin[i])); };
  Expression sum = graph.constant(0);
  for (const QuadraticCost::Term& term : scenario.cost.terms()) {
    sum = graph.add_scaled(sum, term.weight,
                           graph.make(Op::kMultiply, error(term.row), error(term.column)));
  }
  return sum;
}

void add_programs(const Scenario& scenario, ProblemMemory& memory, Model& view) {
  if (!scenario.is_nonlinear()) return;
  const Formulas& formulas = scenario.formulas;
  Graph graph = formulas.graph;
  const auto keep = [&](const Expressions& outputs) {
    const CompiledProgram program = graph.compile(outputs);
    view.point_size = std::max(view.point_size, program.slots);
    return Program{memory.keep(program.code), static_cast<int>(program.code.size()),
                   program.first_output};
  };
  const Expressions next =
      formulas.next.empty() ? linear_dynamics(scenario.system, graph) : formulas.next;
  const Expression stage = formulas.stage ? *formulas.stage : quadratic_cost(scenario, graph);
  view.formula_dynamics = {keep(next), keep(with_derivatives(next, view.width(), graph))};
  const Expressions gradient = with_derivatives({stage}, view.width(), graph);
  const bool is_kinked = has_kinks(stage, graph);
  const Vector curvature =
      is_kinked ? Vector() : constant_curvature(std::span(gradient).first(view.width()), graph);
  view.formula_cost = {keep({stage}), keep(gradient),
                       curvature.empty() ? nullptr : memory.keep(curvature), formulas.counts_steps,
                       is_kinked};
}

}  // namespace drmpc
