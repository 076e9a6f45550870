#include "host/model/zones.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/formula/interval.hpp"

namespace drmpc {
namespace {

/// NaN is unsafe, and interval arithmetic does not see it.
bool may_be_undefined(const Graph& graph, const std::vector<Interval>& box) {
  std::vector<Expression> all(graph.size());
  std::iota(all.begin(), all.end(), 0);
  const std::vector<Interval> bounds = enclose(graph, all, box);
  for (Expression at = graph.variables(); at < graph.size(); ++at) {
    const auto& [op, a, b, constant] = graph[at];
    const bool needs_size = op == Op::kLog || op == Op::kPower;
    if (op == Op::kTan || op == Op::kExp || std::isnan(constant) ||
        (op == Op::kSqrt && bounds[a].low < 0) || (needs_size && bounds[a].low <= 0) ||
        (op == Op::kDivide && bounds[b].low <= 0 && bounds[b].high >= 0))
      return true;
  }
  return false;
}

/// A bound such that the formula is at most `limit` wherever the state, times `side`, is beyond it.
double edge_of(const Graph& graph, Expression root, std::vector<Interval> box, int state,
               double side, double limit) {
  constexpr double kFar = 1e9;
  const auto is_clear_beyond = [&](double place) {
    box[state] = side > 0 ? Interval{place, kInfinity} : Interval{-kInfinity, -place};
    return enclose(graph, {&root, 1}, box).front().high <= limit;
  };
  if (!graph.reads({&root, 1}, state) || !is_clear_beyond(kFar)) return kInfinity;
  double near = -kFar;
  double clear = kFar;
  for (int pass = 0; pass < 44; ++pass) {
    const double middle = (near + clear) / 2;
    (is_clear_beyond(middle) ? clear : near) = middle;
  }
  return clear + kTinyMove;
}

}  // namespace

Vector zones_of(const Scenario& scenario, const Boxes& boxes, const std::vector<int>& states) {
  constexpr int kMostNodes = 2000;
  const double limit = std::min(scenario.risk.delta, scenario.risk.collision);
  std::vector<Interval> box(scenario.system.width() + 1, {-kInfinity, kInfinity});
  for (int c = 0; c < boxes.low.columns; ++c) {
    Interval& range = box.emplace_back(Interval{kInfinity, -kInfinity});
    for (int l = 0; l < boxes.low.rows; ++l)
      range = {std::min(range.low, boxes.low[l][c]), std::max(range.high, boxes.high[l][c])};
  }
  Vector zones;
  for (const Expression piece : scenario.formulas.g) {
    Graph graph(scenario.formulas.graph.variables());
    const Expression root = graph.substitute(scenario.formulas.graph, {&piece, 1}, {}).front();
    if (graph.size() > kMostNodes || may_be_undefined(graph, box)) return {};
    bool has_edge = false;
    for (const int state : states) {
      for (const double side : {-1, 1})
        has_edge = std::isfinite(
                       zones.emplace_back(side * edge_of(graph, root, box, state, side, limit))) ||
                   has_edge;
    }
    if (!has_edge) return {};
  }
  return zones;
}

}  // namespace drmpc
