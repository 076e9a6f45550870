#include "host/lower/matrices.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

/// Whether `roots` are polynomials, of a degree up to `most`. A derivative cannot tell: that of a
/// jump is 0. The variables from `width` on count as constants.
bool are_polynomials(const Graph& graph, std::span<const Expression> roots, int most, int width) {
  const std::vector<bool> used = graph.used_by(roots);
  std::vector<int> degrees(used.size(), 0);
  std::fill_n(degrees.begin(), width, 1);
  for (Expression at = graph.variables(); at < std::ssize(used); ++at) {
    if (!used[at]) continue;
    const auto& [op, a, b, constant] = graph[at];
    if (op == Op::kConstant || degrees[a] + degrees[b] == 0) continue;
    if (op == Op::kMultiply) {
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
Matrix jacobian_of(Graph& graph, const std::vector<Expression>& roots, int width) {
  Matrix derivatives(static_cast<int>(roots.size()), width);
  for (Expression j = 0; j < width; ++j) {
    const std::vector<Expression> column = graph.derivatives(roots, j);
    for (int i = 0; const double value : values_at(graph, column, Vector(width)))
      derivatives[i++][j] = value;
  }
  return derivatives;
}

/// The weight matrix of a stage cost that is quadratic, with a zero gradient at rest; or else
/// empty.
Matrix weight_of(Graph graph, Expression stage, const System& system) {
  if (!are_polynomials(graph, {&stage, 1}, 2, system.width())) return {};
  std::vector<Expression> gradient(system.width());
  for (Expression j = 0; j < system.width(); ++j)
    gradient[j] = graph.derivatives({&stage, 1}, j).front();
  const Matrix curvature = jacobian_of(graph, gradient, system.width());
  const Vector rest = system.rest();
  const Vector gradient_at_rest = values_at(graph, gradient, rest);
  Matrix weight = curvature;
  for (int i = 0; i < weight.rows; ++i) {
    double rounding = 0;
    for (int j = 0; j < weight.rows; ++j) {
      weight[i][j] = (curvature[i][j] + curvature[j][i]) / 4;
      rounding += kSumRounding * std::abs(curvature[i][j] * rest[j]);
    }
    if (!(std::abs(gradient_at_rest[i]) <= rounding && rounding < kInfinity)) return {};
  }
  return weight;
}

/// The weight of a cost that has only Q and R. It is much quicker than `weight_of`.
Matrix side_by_side(const Weights& weights, const System& system) {
  Matrix weight(system.width(), system.width());
  for (const auto& [own, first] : {std::pair{&weights.q, 0}, {&weights.r, system.states()}}) {
    for (int i = 0; i < own->rows; ++i)
      std::copy_n((*own)[i], own->rows, weight[first + i] + first);
  }
  return weight;
}

/// Whether the cost is never negative, and is positive definite in the inputs.
bool has_one_optimum(Matrix weight, const System& system) {
  const int inputs = system.given_inputs();
  Matrix own(inputs, inputs);
  for (int i = 0; i < inputs; ++i)
    std::copy_n(weight[system.states() + i] + system.states(), inputs, own[i]);
  for (int i = 0; i < weight.rows; ++i) weight[i][i] += 1e-12 * weight[i][i] + kTiny * kTiny;
  return is_definite(own) && is_definite(weight);
}

}  // namespace

bool has_linear_dynamics(const Scenario& given) {
  return are_polynomials(given.formulas.graph, given.formulas.next, 1, given.system.width());
}

bool is_linear_quadratic(const Scenario& given) {
  const Formulas& formulas = given.formulas;
  std::vector<Expression> linear;
  for (const auto* list : {&formulas.constraints, &formulas.goal}) {
    for (const Condition& one : *list) linear.push_back(one.excess);
  }
  const int width = given.system.width();
  return has_linear_dynamics(given) && given.cost.time == 0 && given.system.angles.empty() &&
         are_polynomials(formulas.graph, linear, 1, width) &&
         are_polynomials(formulas.graph, formulas.of_motion(), 2, width);
}

void prefer_matrices(Scenario& scenario) {
  Formulas& formulas = scenario.formulas;
  System& system = scenario.system;
  scenario.quadratic = {};
  const auto given = [](const Matrix& weight) { return weight.rows > 0 ? 1 : 0; };
  const bool is_plain =
      std::ssize(formulas.terms) == given(scenario.cost.q) + given(scenario.cost.r) &&
      system.angles.empty();
  if (system.added.flag > 0 || !system.added.turns.empty() ||
      !are_polynomials(formulas.graph, formulas.next, 1, system.width()) ||
      !are_polynomials(formulas.graph, formulas.outputs, 1, system.width()))
    return;
  const Matrix weight = is_plain ? side_by_side(scenario.cost, system)
                                 : weight_of(formulas.graph, formulas.stage.value_or(0), system);
  if (weight.rows == 0 || !has_one_optimum(weight, system)) return;
  if (!formulas.next.empty()) {
    Graph graph = formulas.graph;
    const Matrix both = jacobian_of(graph, formulas.next, system.width());
    system.a = to_matrix(as_eigen(both).leftCols(system.states()));
    system.b = to_matrix(as_eigen(both).rightCols(system.inputs()));
    system.c = values_at(graph, formulas.next, Vector(system.width()));
    system.output_jacobian = jacobian_of(graph, formulas.outputs, system.width());
    formulas.next.clear();
  }
  scenario.quadratic = weight;
  formulas.stage.reset();
}

}  // namespace drmpc
