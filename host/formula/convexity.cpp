#include "host/formula/convexity.hpp"

#include <algorithm>

namespace drmpc {
namespace {

/// What is known of a node. One that is both convex and concave is affine.
struct Facts {
  bool is_fixed = true;
  bool is_convex = true;
  bool is_concave = true;
  bool is_positive = false;      ///< Positive or zero.
  bool has_convex_root = false;  ///< Its square root is convex, as that of a sum of squares is.

  bool is_affine() const { return is_convex && is_concave; }
  Facts negated() const { return {is_fixed, is_concave, is_convex}; }
};

constexpr Facts kUnknown{false, false, false};

Facts sum_of(const Facts& a, const Facts& b) {
  return {a.is_fixed && b.is_fixed, a.is_convex && b.is_convex, a.is_concave && b.is_concave,
          a.is_positive && b.is_positive, a.has_convex_root && b.has_convex_root};
}

Facts scaled(const Facts& value, const Facts& factor, const Graph::Node& node) {
  if (!factor.is_fixed) return kUnknown;
  if (factor.is_positive) return value;
  if (node.op == Op::kConstant) return value.negated();
  return {value.is_fixed, value.is_affine(), value.is_affine()};
}

Facts facts_of(const Graph& graph, const Graph::Node& node, const Facts& a, const Facts& b) {
  const bool has_convex_size = a.is_affine() || (a.is_convex && a.is_positive);
  switch (node.op) {
    case Op::kAdd:
      return sum_of(a, b);
    case Op::kSubtract:
      return sum_of(a, b.negated());
    case Op::kNegate:
      return a.negated();
    case Op::kMultiply:
      if (node.a == node.b) return {false, has_convex_size, false, true, has_convex_size};
      return b.is_fixed ? scaled(a, b, graph[node.b]) : scaled(b, a, graph[node.a]);
    case Op::kDivide:
      return scaled(a, b, graph[node.b]);
    case Op::kAbs:
      return {false, has_convex_size, false, true};
    case Op::kMax:
      return {false, a.is_convex && b.is_convex, false, a.is_positive || b.is_positive};
    case Op::kMin:
      return {false, false, a.is_concave && b.is_concave, a.is_positive && b.is_positive};
    case Op::kSqrt:
      return {false, a.has_convex_root, false, true};
    case Op::kExp:
      return {false, a.is_convex, false, true};
    default:
      return kUnknown;
  }
}

}  // namespace

bool are_concave(const Graph& graph, std::span<const Expression> roots,
                 std::span<const int> moving) {
  const std::vector<bool> used = graph.used_by(roots);
  std::vector<Facts> all(graph.size());
  for (const int variable : moving) all[variable].is_fixed = false;
  for (Expression at = graph.variables(); at < graph.size(); ++at) {
    if (!used[at]) continue;
    const Graph::Node& node = graph[at];
    Facts& own = all[at];
    if (graph.is_constant(at)) {
      own.is_positive = own.has_convex_root = node.constant >= 0;
      continue;
    }
    own = facts_of(graph, node, all[node.a], all[node.b]);
    if (all[node.a].is_fixed && all[node.b].is_fixed)
      own = {true, true, true, own.is_positive, own.is_positive};
  }
  return std::ranges::all_of(roots, [&](Expression root) { return all[root].is_concave; });
}

}  // namespace drmpc
