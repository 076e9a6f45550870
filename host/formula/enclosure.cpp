#include "host/formula/enclosure.hpp"

#include <numbers>
#include <utility>

namespace drmpc {
namespace {

struct Encloser {
  Graph& graph;

  Expression make(Op op, Expression a, Expression b) const { return graph.make(op, a, b); }
  Expression number(double value) const { return graph.constant(value); }
  /// 1 if a <= b, and else 0.
  Expression at_most(Expression a, Expression b) const {
    return make(Op::kSubtract, number(1), make(Op::kAbove, a, b));
  }
  Expression holds_zero(Enclosure a) const {
    return make(Op::kGate, at_most(a.low, number(0)), at_most(number(0), a.high));
  }
  Expression nearest_to_zero(Enclosure a) const {
    return make(Op::kMax, a.low, make(Op::kMin, a.high, number(0)));
  }

  Enclosure hull(Enclosure a, Enclosure b) const {
    const auto pick = [&](Op op, Expression x, Expression y) {
      return x == y ? x : make(op, x, y);
    };
    return {pick(Op::kMin, a.low, b.low), pick(Op::kMax, a.high, b.high)};
  }

  Enclosure widened(Enclosure a, Expression by) const {
    return {make(Op::kSubtract, a.low, by), make(Op::kAdd, a.high, by)};
  }
  Enclosure unbounded_if(Expression condition, Enclosure a) const {
    return widened(a, make(Op::kGate, condition, number(kInfinity)));
  }
  Enclosure clamped(Enclosure a, double most) const {
    return {make(Op::kMax, a.low, number(-most)), make(Op::kMin, a.high, number(most))};
  }
  Enclosure rising(Op op, Enclosure a, Enclosure b) const {
    return {make(op, a.low, b.low), make(op, a.high, b.high)};
  }

  /// For an operation that is monotone in each argument.
  Enclosure at_corners(Op op, Enclosure a, Enclosure b) const {
    const auto with = [&](Expression x) {
      const Expression one = make(op, x, b.low);
      const Expression other = make(op, x, b.high);
      return hull({one, one}, {other, other});
    };
    return hull(with(a.low), with(a.high));
  }

  Enclosure size_of(Enclosure a) const {
    return {graph.make(Op::kAbs, nearest_to_zero(a)),
            make(Op::kMax, graph.make(Op::kNegate, a.low), a.high)};
  }

  /// By Taylor's theorem, about the middle.
  Enclosure wave(Op op, Enclosure a) const {
    const Expression half = make(Op::kMultiply, number(0.5), make(Op::kSubtract, a.high, a.low));
    const Expression middle = make(Op::kAdd, a.low, half);
    const Expression slope =
        graph.make(Op::kAbs, graph.make(op == Op::kSin ? Op::kCos : Op::kSin, middle));
    const Expression value = graph.make(op, middle);
    return clamped(
        widened({value, value}, make(Op::kMultiply, half, graph.add_scaled(slope, 0.5, half))), 1);
  }

  /// How much the table `of` moves in the direction `sign` over the range `a`.
  Expression travel(Expression of, double sign, Enclosure a) const {
    Knots sums = graph.knots_of(of);
    double before = sums.front().y;
    double sum = 0;
    for (Knot& knot : sums) {
      sum += std::max(sign * (knot.y - std::exchange(before, knot.y)), 0.0);
      knot = {knot.x, sum, std::max(sign * knot.slope, 0.0), 0};
    }
    const Expression table = graph.table(std::move(sums));
    return make(Op::kSubtract, make(Op::kLookUp, a.high, table), make(Op::kLookUp, a.low, table));
  }

  Enclosure of(Op op, Enclosure a, Enclosure b, bool is_square) const {
    if (a.low == a.high && b.low == b.high) return rising(op, a, b);
    switch (op) {
      case Op::kLookUp: {
        const Expression first = make(op, a.low, b.low);
        return {make(Op::kSubtract, first, travel(b.low, -1, a)),
                make(Op::kAdd, first, travel(b.low, 1, a))};
      }
      case Op::kGate:
        return at_corners(op, a, b);
      case Op::kAbove:
      case Op::kSubtract:
        return rising(op, a, {b.high, b.low});
      case Op::kNegate:
        return {graph.make(op, a.high), graph.make(op, a.low)};
      case Op::kMultiply:
        return is_square ? rising(op, size_of(a), size_of(a)) : at_corners(op, a, b);
      case Op::kDivide:
        return b.low == b.high ? at_corners(op, a, b)
                               : unbounded_if(holds_zero(b), at_corners(op, a, b));
      case Op::kAbs:
        return size_of(a);
      case Op::kSqrt:
      case Op::kLog:
        a.low = make(Op::kMax, a.low, number(0));
        return rising(op, a, a);
      case Op::kPower: {
        const Expression has_pole =
            make(Op::kGate, make(Op::kAbove, number(0), b.low), holds_zero(a));
        const Enclosure least = at_corners(op, {nearest_to_zero(a), nearest_to_zero(a)}, b);
        return unbounded_if(has_pole, hull(at_corners(op, a, b), least));
      }
      case Op::kSin:
      case Op::kCos:
        return wave(op, a);
      case Op::kTan: {
        const Enclosure ends = rising(op, a, a);
        const Expression is_wide = make(Op::kAbove, make(Op::kSubtract, a.high, a.low), number(3));
        return unbounded_if(make(Op::kMax, is_wide, make(Op::kAbove, ends.low, ends.high)), ends);
      }
      case Op::kAtan2: {
        const Expression may_jump = make(Op::kGate, make(Op::kAbove, number(0), a.low),
                                         make(Op::kGate, holds_zero(a), at_most(b.low, number(0))));
        return clamped(unbounded_if(may_jump, at_corners(op, a, b)), std::numbers::pi);
      }
      default:  // A user's formula has only these besides: a sum, min, max, exp, tanh and round.
        return rising(op, a, b);
    }
  }
};

}  // namespace

Enclosure enclose(Graph& graph, Op op, Enclosure a, Enclosure b, bool is_square) {
  return Encloser{graph}.of(op, a, b, is_square);
}

std::vector<Enclosure> enclose(Graph& graph, const Graph& from, std::span<const Expression> roots,
                               std::span<const Enclosure> box) {
  const std::vector<bool> used = from.used_by(roots);
  std::vector<Enclosure> bounds(box.begin(), box.end());
  bounds.resize(used.size());
  for (Expression at = from.variables(); at < std::ssize(used); ++at) {
    if (!used[at]) continue;
    const Graph::Node& node = from[at];
    bounds[at] =
        from.is_constant(at)
            ? Enclosure{graph.copy_constant(from, at), graph.copy_constant(from, at)}
            : Encloser{graph}.of(node.op, bounds[node.a], bounds[node.b], node.a == node.b);
  }
  std::vector<Enclosure> result;
  for (const Expression root : roots) result.push_back(bounds[root]);
  return result;
}

}  // namespace drmpc
