#include "host/task/fleet.hpp"

#include <algorithm>

#include "host/task/user_view.hpp"

namespace drmpc {

void allow_for_widest_tube(std::vector<CompiledScenario>& agents) {
  double widest = 0;
  for (const CompiledScenario& one : agents) widest = std::max(widest, one.least_distance());
  for (CompiledScenario& one : agents) one.agent.margin += widest - one.least_distance();
}

std::vector<Matrix> initials_of(const CompiledScenario& scenario) {
  std::vector<Matrix> all;
  for (const CompiledScenario& one : parts_of(scenario)) all.push_back(one.initial);
  return all;
}

CompiledScenario agent_of(const CompiledScenario& fleet, int number) {
  CompiledScenario own = parts_of(fleet)[number];
  own.study = fleet.study;
  own.risk = fleet.risk;
  own.mpc.refine = fleet.mpc.refine;
  own.numbers = fleet.numbers;
  for (int s = 0; s < own.sources(); ++s) own.source(s).log = fleet.source(s).log;
  return own;
}

Matrix joint_initial(const CompiledScenario& scenario) {
  std::vector<Matrix> parts;
  int states = 0;
  int width = 0;
  for (const CompiledScenario& one : parts_of(scenario)) {
    width += parts.emplace_back(given_initial(one)).columns;
    states += one.system.given_states();
  }
  Matrix all(std::ranges::max(parts, {}, &Matrix::rows).rows, width);
  for (int t = 0; t < all.rows; ++t) {
    double* state = all[t];
    double* input = state + states;
    for (const Matrix* own = parts.data(); const CompiledScenario& one : parts_of(scenario)) {
      const System& system = one.system;
      const double* point = (*own)[std::min(t, own->rows - 1)];
      state = std::copy_n(point, system.given_states(), state);
      for (int j = 0; j < system.given_inputs() && t + 1 < all.rows; ++j)
        *input++ = t + 1 < own->rows ? point[system.given_states() + j]
                                     : system.as_given(system.states() + j, 0);
      ++own;
    }
  }
  return all;
}

}  // namespace drmpc
