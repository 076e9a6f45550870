#include "host/formula/graph.hpp"

#include <algorithm>
#include <bit>

namespace drmpc {
namespace {

constexpr Expression kNone = -1;

}  // namespace

Graph::Graph(int variables)
    : variables_(variables), nodes_(variables, {Op::kCopy, kNone, kNone, 0}) {}

Expression Graph::intern(const Node& node) {
  const auto [place, is_new] = known_.try_emplace(
      {node.op, node.a, node.b, std::bit_cast<std::uint64_t>(node.constant)}, size());
  if (is_new) nodes_.push_back(node);
  return place->second;
}

Expression Graph::constant(double value) { return intern({Op::kConstant, kNone, kNone, value}); }

Expression Graph::make(Op op, Expression a, Expression b) {
  if (is_constant(a) && is_constant(b))
    return constant(apply(op, nodes_[a].constant, nodes_[b].constant));
  const auto is = [&](Expression side, double value) {
    return is_constant(side) && nodes_[side].constant == value;
  };
  const bool is_product = op == Op::kMultiply || op == Op::kGate;
  if ((op == Op::kAdd && is(a, 0)) || (is_product && is(a, 1))) return b;
  if (((op == Op::kAdd || op == Op::kSubtract) && is(b, 0)) || (is_product && is(b, 1))) return a;
  // Only derivatives use these two. A user's 0 * x stays, as it is NaN where x is.
  if ((op == Op::kGate || op == Op::kRatio) && (is(a, 0) || is(b, 0))) return constant(0);
  return intern({op, a, b, 0});
}

Expression Graph::add_scaled(Expression sum, double factor, Expression term) {
  return factor == 0 ? sum : make(Op::kAdd, sum, make(Op::kMultiply, constant(factor), term));
}

std::vector<Expression> Graph::substitute(const Graph& from, std::span<const Expression> roots,
                                          std::span<const Expression> values) {
  const std::vector<bool> used = from.used_by(roots);
  std::vector<Expression> copies(used.size());
  for (Expression at = 0; at < std::ssize(used); ++at) {
    if (!used[at]) continue;
    const Node node = from[at];
    if (at < from.variables_) {
      copies[at] = at < std::ssize(values) ? values[at] : at;
    } else {
      copies[at] = from.is_constant(at) ? constant(node.constant)
                                        : make(node.op, copies[node.a], copies[node.b]);
    }
  }
  std::vector<Expression> result;
  for (const Expression root : roots) result.push_back(copies[root]);
  return result;
}

Expression Graph::chain(Expression expression, Expression da, Expression db) {
  const auto [op, a, b, unused] = nodes_[expression];
  const Expression one = constant(1);
  // A gate keeps an infinite partial derivative out of a derivative that does not depend on it.
  const auto times = [&](Expression x, Expression y) { return make(Op::kGate, x, y); };
  const auto plus = [&](Expression x, Expression y) { return make(Op::kAdd, x, y); };
  const auto minus = [&](Expression x, Expression y) { return make(Op::kSubtract, x, y); };
  const auto over = [&](Expression x, Expression y) { return make(Op::kRatio, x, y); };
  const auto square = [&](Expression x) { return make(Op::kMultiply, x, x); };
  const auto pick = [&](Expression takes_a) {
    return plus(times(takes_a, da), times(minus(one, takes_a), db));
  };
  switch (op) {
    case Op::kAdd:
      return plus(da, db);
    case Op::kSubtract:
      return minus(da, db);
    case Op::kMultiply:
    case Op::kGate:
      return plus(times(da, b), times(db, a));
    case Op::kDivide:
    case Op::kRatio:
      return over(minus(da, times(db, expression)), b);
    case Op::kMin:
      return pick(make(Op::kAbove, b, a));
    case Op::kMax:
      return pick(make(Op::kAbove, a, b));
    case Op::kNegate:
      return make(Op::kNegate, da);
    case Op::kAbs:
      return times(da, over(a, expression));
    case Op::kSqrt:
      return over(da, plus(expression, expression));
    case Op::kPower:
      return plus(times(da, times(b, make(Op::kPower, a, minus(b, one)))),
                  times(db, times(expression, make(Op::kLog, a))));
    case Op::kAtan2:
      return over(minus(times(da, b), times(db, a)), plus(square(a), square(b)));
    case Op::kSin:
      return times(da, make(Op::kCos, a));
    case Op::kCos:
      return times(da, make(Op::kNegate, make(Op::kSin, a)));
    case Op::kTan:
      return times(da, plus(one, square(expression)));
    case Op::kTanh:
      return times(da, minus(one, square(expression)));
    case Op::kExp:
      return times(da, expression);
    case Op::kLog:
      return over(da, a);
    default:
      return constant(0);
  }
}

std::vector<Expression> Graph::derivatives(std::span<const Expression> of, Expression variable) {
  const std::vector<bool> used = used_by(of);
  const Expression zero = constant(0);
  std::vector<Expression> derivatives(used.size(), zero);
  derivatives[variable] = constant(1);
  for (Expression at = variables_; at < std::ssize(used); ++at) {
    if (!used[at] || is_constant(at)) continue;
    const Expression da = derivatives[nodes_[at].a];
    const Expression db = derivatives[nodes_[at].b];
    if (da != zero || db != zero) derivatives[at] = chain(at, da, db);
  }
  std::vector<Expression> result;
  for (const Expression root : of) result.push_back(derivatives[root]);
  return result;
}

std::vector<bool> Graph::used_by(std::span<const Expression> roots) const {
  std::vector<bool> used(nodes_.size());
  for (const Expression root : roots) used[root] = true;
  for (Expression at = size() - 1; at >= variables_; --at) {
    if (used[at] && !is_constant(at)) used[nodes_[at].a] = used[nodes_[at].b] = true;
  }
  return used;
}

std::vector<Expression> Graph::branches(Expression expression, bool largest, int depth) {
  constexpr int kDeepest = 7;
  const auto [op, a, b, unused] = nodes_[expression];
  if (depth > kDeepest || a == kNone) return {expression};
  if (op == (largest ? Op::kMax : Op::kMin) || (largest && op == Op::kAbs)) {
    std::vector<Expression> both = branches(a, largest, depth + 1);
    const Expression other = op == Op::kAbs ? make(Op::kNegate, a) : b;
    std::ranges::copy(branches(other, largest, depth + 1), std::back_inserter(both));
    return both;
  }
  if (op != Op::kAdd && op != Op::kSubtract && op != Op::kNegate) return {expression};
  // Only one side of a sum is split, or the pieces would multiply.
  std::vector<Expression> parts = branches(a, op == Op::kNegate ? !largest : largest, depth + 1);
  const bool splits_a = parts.size() > 1 || op == Op::kNegate;
  if (!splits_a) parts = branches(b, op == Op::kAdd ? largest : !largest, depth + 1);
  for (Expression& part : parts) {
    if (op == Op::kNegate) {
      part = make(op, part);
    } else {
      part = splits_a ? make(op, part, b) : make(op, a, part);
    }
  }
  return parts;
}

std::vector<Expression> Graph::pieces(Expression expression) {
  return branches(expression, true, 0);
}

}  // namespace drmpc
