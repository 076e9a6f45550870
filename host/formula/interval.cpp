#include "host/formula/interval.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace drmpc {
namespace {

using std::numbers::pi;

constexpr Interval kAnything{-kInfinity, kInfinity};

bool has_zero(Interval a) { return a.low <= 0 && a.high >= 0; }

/// For an operation that is monotone in each argument.
Interval at_corners(Op op, Interval a, Interval b) {
  Interval hull{kInfinity, -kInfinity};
  for (const double x : {a.low, a.high}) {
    for (const double y : {b.low, b.high}) {
      const double value = op == Op::kMultiply && (x == 0 || y == 0) ? 0 : apply(op, x, y);
      if (std::isnan(value)) return kAnything;
      hull = {std::min(hull.low, value), std::max(hull.high, value)};
    }
  }
  return hull;
}

/// Whether `a` has a point that is `phase` and a whole number of periods.
bool passes(Interval a, double phase, double period) {
  return !(std::ceil((a.low - phase) / period - 1e-9) > (a.high - phase) / period + 1e-9);
}

Interval wave(Op op, Interval a) {
  const double peak = op == Op::kSin ? pi / 2 : 0;
  const Interval ends = at_corners(op, a, a);
  return {passes(a, peak + pi, 2 * pi) ? -1 : ends.low, passes(a, peak, 2 * pi) ? 1 : ends.high};
}

Interval range_of(const Knots& knots, Interval a) {
  const auto [low, high] =
      std::minmax({table_value(knots.data(), a.low), table_value(knots.data(), a.high)});
  Interval hull{low, high};
  for (const Knot& knot : knots) {
    if (knot.x > a.low && knot.x < a.high)
      hull = {std::min(hull.low, knot.y), std::max(hull.high, knot.y)};
  }
  return hull;
}

}  // namespace

Interval enclose(Op op, Interval a, Interval b) {
  switch (op) {
    case Op::kAdd:
      return {a.low + b.low, a.high + b.high};
    case Op::kSubtract:
      return {a.low - b.high, a.high - b.low};
    case Op::kDivide:
      return has_zero(b) ? kAnything : at_corners(op, a, b);
    case Op::kAbs:
      return {has_zero(a) ? 0 : at_corners(op, a, a).low, std::max(-a.low, a.high)};
    case Op::kSqrt:
    case Op::kLog:
      return at_corners(op, {std::max(a.low, 0.0), a.high}, b);
    case Op::kPower:
      return a.low >= 0 ? at_corners(op, a, b) : kAnything;
    case Op::kSin:
    case Op::kCos:
      return wave(op, a);
    case Op::kTan:
      return passes(a, pi / 2, pi) ? kAnything : at_corners(op, a, a);
    case Op::kAtan2:
      return b.low > 0 ? at_corners(op, a, b) : Interval{-pi, pi};
    case Op::kGate:
    case Op::kRatio:
      return kAnything;
    default:
      return at_corners(op, a, b);
  }
}

std::vector<Interval> enclose(const Graph& graph, std::span<const Expression> roots,
                              std::span<const Interval> box) {
  const std::vector<bool> used = graph.used_by(roots);
  std::vector<Interval> bounds(box.begin(), box.end());
  bounds.resize(graph.size(), kAnything);
  for (Expression at = graph.variables(); at < graph.size(); ++at) {
    if (!used[at]) continue;
    const Graph::Node& node = graph[at];
    Interval& own = bounds[at];
    if (graph.is_constant(at)) {
      own = {node.constant, node.constant};
    } else if (node.op == Op::kLookUp) {
      own = range_of(graph.knots_of(node.b), bounds[node.a]);
    } else if (node.op == Op::kMultiply && node.a == node.b) {  // A square is never negative.
      const Interval size = enclose(Op::kAbs, bounds[node.a], bounds[node.a]);
      own = enclose(node.op, size, size);
    } else {
      own = enclose(node.op, bounds[node.a], bounds[node.b]);
    }
    if (!(own.low <= own.high)) own = kAnything;
  }
  std::vector<Interval> result;
  for (const Expression root : roots) result.push_back(bounds[root]);
  return result;
}

}  // namespace drmpc
