#include "host/formula/functions.hpp"

#include <array>

namespace drmpc {
namespace {

using Arguments = std::span<const Expression>;

/// Folds the arguments as a balanced tree, so that a long max splits into all its pieces.
template <Op Operation>
Expression fold(Graph& graph, Arguments all) {
  if (all.size() == 1) return all[0];
  const Expression left = fold<Operation>(graph, all.first(all.size() / 2));
  return graph.make(Operation, left, fold<Operation>(graph, all.subspan(all.size() / 2)));
}

template <Op Operation>
Expression of_one(Graph& graph, Arguments all) {
  return graph.make(Operation, all[0]);
}

Expression arctangent(Graph& graph, Arguments all) {
  return graph.make(Op::kAtan2, all[0], graph.constant(1));
}

Expression length(Graph& graph, Arguments all) {
  Expression squares = graph.constant(0);
  for (const Expression side : all)
    squares = graph.make(Op::kAdd, squares, graph.make(Op::kMultiply, side, side));
  return graph.make(Op::kSqrt, squares);
}

/// sqrt(1 - x^2)
Expression other_side(Graph& graph, Expression x) {
  const Expression one = graph.constant(1);
  const Expression below = graph.make(Op::kSubtract, one, x);
  return graph.make(Op::kSqrt, graph.make(Op::kMultiply, below, graph.make(Op::kAdd, one, x)));
}

Expression arcsine(Graph& graph, Arguments all) {
  return graph.make(Op::kAtan2, all[0], other_side(graph, all[0]));
}

Expression arccosine(Graph& graph, Arguments all) {
  return graph.make(Op::kAtan2, other_side(graph, all[0]), all[0]);
}

Expression clamped(Graph& graph, Arguments all) {
  return graph.make(Op::kMin, graph.make(Op::kMax, all[0], all[1]), all[2]);
}

Expression sign_of(Graph& graph, Arguments all) {
  const Expression zero = graph.constant(0);
  const Expression above = graph.make(Op::kAbove, all[0], zero);
  const Expression sign = graph.make(Op::kSubtract, above, graph.make(Op::kAbove, zero, all[0]));
  return graph.make(Op::kAdd, sign, zero_if_defined(graph, all[0]));
}

Expression floor_of(Graph& graph, Arguments all) {
  const Expression nearest = graph.make(Op::kRound, all[0]);
  const Expression whole =
      graph.make(Op::kSubtract, nearest, graph.make(Op::kAbove, nearest, all[0]));
  return graph.make(Op::kAdd, whole, zero_if_defined(graph, all[0]));
}

Expression modulo(Graph& graph, Arguments all) {
  const Expression times = floor_of(graph, std::array{graph.make(Op::kDivide, all[0], all[1])});
  return graph.make(Op::kSubtract, all[0], graph.make(Op::kMultiply, times, all[1]));
}

/// The branch that is not taken may be NaN.
Expression choice(Graph& graph, Arguments all) {
  const Expression fails = graph.make(Op::kSubtract, graph.constant(1), all[0]);
  const Expression taken = graph.make(Op::kGate, all[0], all[1]);
  const Expression value = graph.make(Op::kAdd, taken, graph.make(Op::kGate, fails, all[2]));
  return graph.make(Op::kAdd, value, zero_if_defined(graph, all[0]));
}

}  // namespace

std::span<const Function> functions() {
  static constexpr Function kAll[]{
      {"sin", 1, of_one<Op::kSin>},
      {"cos", 1, of_one<Op::kCos>},
      {"tan", 1, of_one<Op::kTan>},
      {"asin", 1, arcsine, false},
      {"acos", 1, arccosine, false},
      {"atan", 1, arctangent},
      {"atan2", 2, fold<Op::kAtan2>},
      {"tanh", 1, of_one<Op::kTanh>},
      {"exp", 1, of_one<Op::kExp>},
      {"log", 1, of_one<Op::kLog>},
      {"sqrt", 1, of_one<Op::kSqrt>},
      {"abs", 1, of_one<Op::kAbs>},
      {"hypot", Function::kTwoOrMore, length},
      {"min", Function::kTwoOrMore, fold<Op::kMin>},
      {"max", Function::kTwoOrMore, fold<Op::kMax>},
      {"clamp", 3, clamped, false},
      {"sign", 1, sign_of, false},
      {"floor", 1, floor_of, false},
      {"mod", 2, modulo, false},
      {"if", 3, choice, false},
  };
  return kAll;
}

Expression zero_if_defined(Graph& graph, Expression value) {
  return graph.make(Op::kMin, graph.make(Op::kAbs, value), graph.constant(0));
}

}  // namespace drmpc
