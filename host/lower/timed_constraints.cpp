#include "host/lower/timed_constraints.hpp"

#include <algorithm>

#include "host/formula/evaluation.hpp"
#include "host/support/limits.hpp"

namespace drmpc {

int first_step_of(const Scenario& given, const Condition& constraint, int latest) {
  Evaluation applies(given.formulas.graph, {&constraint.when, 1});
  Vector point(given.system.width() + 1);
  while (point.back() <= latest && applies(point)[0] == 0) ++point.back();
  return static_cast<int>(point.back());
}

bool reads_inputs(const Scenario& given, const Condition& constraint) {
  const std::vector<bool> used = given.formulas.graph.used_by({&constraint.excess, 1});
  return std::count(used.begin() + given.system.states(), used.begin() + given.system.width(),
                    true) > 0;
}

LateConstraint last_to_begin(const Scenario& given) {
  LateConstraint last{0, 0};
  if (given.system.rests || given.system.duration > 0) return last;
  for (const Condition& one : given.formulas.constraints) {
    const int first = first_step_of(given, one, limits::kSteps);
    const int steps = first + (reads_inputs(given, one) ? 1 : 0);
    if (first > 0 && first <= limits::kSteps && steps > last.least_steps)
      last = {one.place + 1, steps};
  }
  return last;
}

}  // namespace drmpc
