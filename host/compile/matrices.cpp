#include "host/compile/matrices.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "host/compile/formula_view.hpp"
#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

/// Whether `roots` are polynomials, of a degree up to `most`. A derivative cannot tell: that of a
/// jump is 0.
bool are_polynomials(const Graph& graph, std::span<const Expression> roots, int most) {
  const std::vector<bool> used = graph.used_by(roots);
  std::vector<int> degrees(used.size(), 1);
  for (Expression at = graph.variables(); at < std::ssize(used); ++at) {
    if (!used[at]) continue;
    const auto& [op, a, b, constant] = graph[at];
    if (op == Op::kConstant) {
      degrees[at] = 0;
    } else if (op == Op::kMultiply) {
      degrees[at] = degrees[a] + degrees[b];
    } else if (op == Op::kAdd || op == Op::kSubtract || op == Op::kNegate ||
               (op == Op::kDivide && degrees[b] == 0)) {
      degrees[at] = std::max(degrees[a], degrees[b]);
    } else {
      return false;
    }
    if (degrees[at] > most) return false;
  }
  return true;
}

Vector values_at(const Graph& graph, std::span<const Expression> roots, const Vector& point) {
  Graph folded(graph.variables());
  std::vector<Expression> place;
  for (const double value : point) place.push_back(folded.constant(value));
  Vector values;
  for (const Expression value : folded.substitute(graph, roots, place))
    values.push_back(folded[value].constant);
  return values;
}

/// [root][entry of a point], of roots that are linear.
Eigen::MatrixXd slopes_of(Graph& graph, const std::vector<Expression>& roots, int width) {
  Eigen::MatrixXd slopes(roots.size(), width);
  for (Expression j = 0; j < width; ++j) {
    const std::vector<Expression> column = graph.derivatives(roots, j);
    slopes.col(j) = as_eigen(values_at(graph, column, Vector(width)));
  }
  return slopes;
}

/// Of a stage cost that is least at the target, and has no term in both a state and an input.
std::optional<Weights> weights_of(Graph graph, Expression stage, const System& system) {
  if (!are_polynomials(graph, {&stage, 1}, 2)) return std::nullopt;
  const int states = system.states();
  const int inputs = system.inputs();
  std::vector<Expression> gradient(states + inputs);
  for (Expression j = 0; j < states + inputs; ++j)
    gradient[j] = graph.derivatives({&stage, 1}, j).front();
  const Eigen::MatrixXd curvature = slopes_of(graph, gradient, states + inputs);
  const Eigen::MatrixXd half = (curvature + curvature.transpose()) / 4;
  const Vector rest = system.rest();
  const Vector slope = values_at(graph, gradient, rest);
  const Eigen::VectorXd rounding = kSumRounding * curvature.cwiseAbs() * as_eigen(rest).cwiseAbs();
  const Weights weights{to_matrix(half.topLeftCorner(states, states)),
                        to_matrix(half.bottomRightCorner(inputs, inputs))};
  const bool fits = half.allFinite() && half.topRightCorner(states, inputs).isZero(0) &&
                    (as_eigen(slope).array().abs() <= rounding.array()).all();
  return fits && weights.is_definite() ? std::optional(weights) : std::nullopt;
}

}  // namespace

void add_up_cost(Scenario& scenario) {
  Formulas& formulas = scenario.formulas;
  if (scenario.cost.q.rows == 0 || (!formulas.stage && scenario.cost.is_definite())) return;
  const Expression quadratic = quadratic_cost(scenario, formulas.graph);
  formulas.stage =
      formulas.stage ? formulas.graph.make(Op::kAdd, *formulas.stage, quadratic) : quadratic;
  scenario.cost = {};
}

void prefer_matrices(Scenario& scenario) {
  Formulas& formulas = scenario.formulas;
  System& system = scenario.system;
  const std::optional<Weights> weights =
      formulas.stage ? weights_of(formulas.graph, *formulas.stage, system) : scenario.cost;
  if (!weights) return;
  if (!formulas.next.empty()) {
    if (!are_polynomials(formulas.graph, formulas.next, 1)) return;
    Graph graph = formulas.graph;
    const int width = system.states() + system.inputs();
    const Eigen::MatrixXd both = slopes_of(graph, formulas.next, width);
    system.a = to_matrix(both.leftCols(system.states()));
    system.b = to_matrix(both.rightCols(system.inputs()));
    system.c = values_at(graph, formulas.next, Vector(width));
    formulas.next.clear();
  }
  scenario.cost = *weights;
  formulas.stage.reset();
}

}  // namespace drmpc
