#include "host/task/user_view.hpp"

#include <algorithm>
#include <cmath>

namespace drmpc {
namespace {

Evaluation costs_of(const Formulas& formulas) {
  std::vector<Expression> terms;
  terms.reserve(formulas.terms.size());
  for (const NamedFormula& term : formulas.terms) terms.push_back(term.value);
  return {formulas.graph, terms};
}

}  // namespace

UserView::UserView(const CompiledScenario& scenario)
    : system_(scenario.system),
      units_(scenario.units.point),
      tolerance_(std::min(scenario.mpc.tolerance, kArrivalTolerance)),
      terms_(static_cast<int>(scenario.formulas.terms.size())),
      costs_(costs_of(scenario.formulas)) {}

Path UserView::trimmed(Path path) const {
  if (system_.added.flag > 0 || system_.added.states == 0 || path.count < 3) return path;
  const double* before = path.points + std::ptrdiff_t{path.count - 2} * path.stride;
  double distance = 0;
  for (int i = 0; i < states(); ++i)
    distance = std::hypot(distance, (before[i] - before[path.stride + i]) * units_[i]);
  bool is_held = true;
  for (int j = system_.states(); j < system_.states() + inputs(); ++j)
    is_held = is_held && std::abs(before[j]) <= kArrivalTolerance;
  if (distance <= tolerance_ && is_held) --path.count;
  return path;
}

void UserView::copy_states(Path path, int count, double* to) const {
  for (int t = 0; t < count; ++t) {
    const double* point = path.points + std::ptrdiff_t{std::min(t, path.count - 1)} * path.stride;
    for (int i = 0; i < states(); ++i) *to++ = point[i] * units_[i];
  }
}

void UserView::copy_inputs(Path path, int count, double* to) const {
  for (int t = 0; t < count; ++t) {
    for (int j = system_.states(); j < system_.states() + inputs(); ++j)
      *to++ = system_.as_given(
          j, t + 1 < path.count ? path.points[t * path.stride + j] * units_[j] : 0);
  }
}

void UserView::add_costs(Path path, double* sums) const {
  Evaluation costs = costs_;
  Vector point(path.stride);
  for (int t = 0; t < path.count - (system_.added.flag > 0 ? 0 : 1); ++t) {
    for (int i = 0; i < path.stride; ++i) point[i] = path.points[t * path.stride + i] * units_[i];
    for (int k = 0; const double cost : costs(point)) sums[k++] += cost;
  }
}

Matrix given_initial(const CompiledScenario& scenario) {
  const UserView view(scenario);
  const Matrix own = scenario.units.lowered(scenario.reference());
  const int count = view.trimmed({own[0], own.columns, own.rows}).count;
  Matrix points(count, view.states() + view.inputs());
  for (int t = 0; t < count; ++t) {
    const Path rest{own[t], own.columns, count - t};
    view.copy_states(rest, 1, points[t]);
    if (t + 1 < count) view.copy_inputs(rest, 1, points[t] + view.states());
  }
  return points;
}

}  // namespace drmpc
