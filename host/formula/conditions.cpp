#include "host/formula/conditions.hpp"

#include <utility>

namespace drmpc {
namespace {

/// Undoes the outer operations of a formula, for as long as one argument of each is uncertain.
class Peeler {
 public:
  Peeler(Graph& graph, int first_uncertain) : graph_(graph), is_uncertain_(graph.size()) {
    for (Expression at = first_uncertain; at < graph.size(); ++at) {
      is_uncertain_[at] =
          at < graph.variables() ||
          (!graph.is_constant(at) && (is_uncertain_[graph[at].a] || is_uncertain_[graph[at].b]));
    }
  }

  /// Adds the conditions under which `value` is above `level`; or below it, if `sign` is -1.
  void peel(Expression value, int sign, Expression level) {
    constexpr std::size_t kMostConditions = 8;
    const auto [op, a, b, unused] = graph_[value];
    const bool is_leaf =
        value < graph_.variables() || !is_uncertain_[value] || conditions.size() >= kMostConditions;
    if (!is_leaf && (peel_one_argument(op, a, b, sign, level) || split(op, a, b, sign, level)))
      return;
    conditions.push_back(sign > 0 ? make(Op::kSubtract, value, level)
                                  : make(Op::kSubtract, level, value));
  }

  std::vector<Expression> conditions;

 private:
  Expression make(Op op, Expression a, Expression b) { return graph_.make(op, a, b); }
  Expression not_negative(Expression a) { return make(Op::kMax, a, graph_.constant(0)); }
  /// 0 unless it is a constant.
  int sign_of(Expression a) const {
    if (!graph_.is_constant(a) || graph_[a].constant == 0) return 0;
    return graph_[a].constant > 0 ? 1 : -1;
  }

  bool peel_one_argument(Op op, Expression a, Expression b, int sign, Expression level) {
    if ((op == Op::kAdd || op == Op::kMultiply) && !is_uncertain_[a]) std::swap(a, b);
    if (op == Op::kAdd && !is_uncertain_[b]) {
      peel(a, sign, make(Op::kSubtract, level, b));
    } else if (op == Op::kSubtract && !is_uncertain_[b]) {
      peel(a, sign, make(Op::kAdd, level, b));
    } else if (op == Op::kSubtract && !is_uncertain_[a]) {
      peel(b, -sign, make(Op::kSubtract, a, level));
    } else if (op == Op::kNegate) {
      peel(a, -sign, graph_.make(op, level));
    } else if ((op == Op::kMultiply || op == Op::kDivide) && sign_of(b) != 0) {
      peel(a, sign * sign_of(b), make(op == Op::kDivide ? Op::kMultiply : Op::kDivide, level, b));
    } else if (op == Op::kExp) {
      peel(a, sign, graph_.make(Op::kLog, not_negative(level)));
    } else if (op == Op::kLog) {
      peel(a, sign, graph_.make(Op::kExp, level));
    } else if (op == Op::kSqrt) {
      peel(a, sign, make(Op::kMultiply, level, graph_.make(Op::kAbs, level)));
    } else {
      return false;
    }
    return true;
  }

  bool split(Op op, Expression a, Expression b, int sign, Expression level) {
    if (op == (sign > 0 ? Op::kMin : Op::kMax)) {
      peel(a, sign, level);
      peel(b, sign, level);
      return true;
    }
    const bool is_square = op == Op::kMultiply && a == b;
    if (sign > 0 || (op != Op::kAbs && !is_square)) return false;
    const Expression width = is_square ? graph_.make(Op::kSqrt, not_negative(level)) : level;
    // The two faces must make a pair.
    const auto place = conditions.begin() + std::ssize(conditions) / 2 * 2;
    conditions.insert(place, {make(Op::kSubtract, width, a), make(Op::kAdd, width, a)});
    return true;
  }

  Graph& graph_;
  std::vector<bool> is_uncertain_;
};

}  // namespace

std::vector<Expression> conditions_for_exceeding(Graph& graph, Expression root, double level,
                                                 int first_uncertain) {
  Peeler peeler(graph, first_uncertain);
  peeler.peel(root, 1, graph.constant(level));
  return std::move(peeler.conditions);
}

}  // namespace drmpc
