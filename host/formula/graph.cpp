#include "host/formula/graph.hpp"

#include <algorithm>
#include <bit>

namespace drmpc {
namespace {

constexpr Expression kNone = -1;
/// As the second argument of a constant, it says that the constant is the number of a table.
constexpr Expression kTable = -2;

Knots slopes_of(const Knots& knots) {
  Knots slopes{{-kInfinity, 0, 0, 0}};
  for (const Knot& knot : knots) {
    if (knot.slope != slopes.back().y) slopes.push_back({knot.x, knot.slope, 0, 0});
  }
  return slopes;
}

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

Expression Graph::intern(const std::shared_ptr<const Knots>& table) {
  const auto is_same = [&](const std::shared_ptr<const Knots>& known) {
    return known == table ||
           std::ranges::equal(std::as_bytes(std::span(*known)), std::as_bytes(std::span(*table)));
  };
  const std::ptrdiff_t number = std::ranges::find_if(tables_, is_same) - tables_.begin();
  if (number == std::ssize(tables_)) tables_.push_back(table);
  return intern({Op::kConstant, kNone, kTable, static_cast<double>(number)});
}

Expression Graph::table(Knots knots) {
  for (Knot& knot : knots) knot.count = std::ssize(knots);
  return intern(std::make_shared<const Knots>(std::move(knots)));
}

bool Graph::is_table(Expression expression) const { return nodes_[expression].b == kTable; }

const Knots& Graph::knots_of(Expression table) const {
  return *tables_[static_cast<std::size_t>(nodes_[table].constant)];
}

Expression Graph::copy_constant(const Graph& from, Expression constant) {
  const double value = from[constant].constant;
  if (!from.is_table(constant)) return this->constant(value);
  return intern(std::shared_ptr(from.tables_[static_cast<std::size_t>(value)]));
}

Expression Graph::make(Op op, Expression a, Expression b) {
  if (is_constant(a) && is_table(b))
    return constant(table_value(knots_of(b).data(), nodes_[a].constant));
  if (is_constant(a) && is_constant(b))
    return constant(apply(op, nodes_[a].constant, nodes_[b].constant));
  const auto is = [&](Expression side, double value) {
    return is_constant(side) && nodes_[side].constant == value;
  };
  const bool is_product = op == Op::kMultiply || op == Op::kGate;
  if ((op == Op::kAdd && is(a, 0)) || (is_product && is(a, 1))) return b;
  if (((op == Op::kAdd || op == Op::kSubtract) && is(b, 0)) || (is_product && is(b, 1))) return a;
  // A user's 0 * x stays, as it is NaN where x is.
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
      copies[at] = from.is_constant(at) ? copy_constant(from, at)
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
      return plus(times(da, b), times(db, a));
    case Op::kGate:
      return plus(times(da, b), times(a, db));
    case Op::kLookUp:
      return times(da, make(Op::kLookUp, a, table(slopes_of(knots_of(b)))));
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
