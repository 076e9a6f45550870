#include "host/lower/goal.hpp"

#include <algorithm>
#include <cmath>

namespace drmpc {
namespace {

Evaluation planes_of(const Scenario& scenario) {
  Graph graph = scenario.formulas.graph;
  std::vector<Expression> all;
  for (const Condition& one : scenario.formulas.goal) {
    for (int i = 0; i < scenario.system.given_states(); ++i)
      all.push_back(graph.derivatives({&one.excess, 1}, i).front());
    all.push_back(one.excess);
  }
  return {graph, all};
}

}  // namespace

Goal::Goal(const Scenario& scenario)
    : system_(scenario.system), conditions_(scenario.formulas.goal), planes_(planes_of(scenario)) {}

Vector Goal::nearest(Vector point) {
  constexpr int kPasses = 40;
  const int states = system_.given_states();
  point.resize(system_.states());
  point.resize(system_.width());
  for (int i = 0; system_.rests && i < system_.states(); ++i) {
    const double turn = system_.added.turns.empty() ? 0 : system_.added.turns[i];
    if (i >= states && i == system_.added.clock) continue;
    point[i] = system_.target[i] +
               (turn > 0 ? turn * std::nearbyint((point[i] - system_.target[i]) / turn) : 0);
  }
  // Each pass steps, in scaled states, onto the tangent plane that is furthest away.
  for (int pass = 0; pass < kPasses && !conditions_.empty(); ++pass) {
    const double* furthest = nullptr;
    double distance = kTinyMove;
    double step = 0;
    const double* plane = planes_(point).data();
    for (const Condition& one : conditions_) {
      double squared = 0;
      for (int i = 0; i < states; ++i) squared += std::pow(plane[i] * system_.typical[i], 2);
      const double own =
          (one.is_equality ? std::abs(plane[states]) : plane[states]) / std::sqrt(squared);
      if (own > distance && own < kInfinity) {
        furthest = plane;
        distance = own;
        step = plane[states] / squared;
      }
      plane += states + 1;
    }
    if (furthest == nullptr) break;
    for (int i = 0; i < states; ++i)
      point[i] = std::clamp(point[i] - step * furthest[i] * system_.typical[i] * system_.typical[i],
                            system_.state_min[i], system_.state_max[i]);
  }
  return point;
}

}  // namespace drmpc
