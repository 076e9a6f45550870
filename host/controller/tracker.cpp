#include "host/controller/tracker.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/core/scalar_team.hpp"

namespace drmpc {

LqStages Tracker::carve(const Ocp& problem, Carver& memory) {
  return carve_lq_stages(problem.states, problem.width(), kSteps, 1, memory);
}

Tracker::Tracker(const Ocp& problem)
    : stages_(problem), point_(problem.point_size), change_(problem.width()) {}

/// Each entry is weighed by its scale. An input at a limit may not be able to help, so it is dear.
void Tracker::linearise(const Ocp& problem, const double* point, int stage) {
  const LqStages& lq = stages_.view;
  std::copy_n(point, lq.width, point_.begin());
  const double* slopes =
      problem.nonlinear
          ? run(problem.formula_dynamics.jacobian, LaneArray<ScalarTeam>{point_.data()}).data
          : nullptr;
  std::fill_n(lq.cost_of(stage), lq.side * lq.side, 0);
  for (int j = 0; j < lq.width; ++j) {
    for (int i = 0; i < lq.states; ++i)
      lq.dynamics_of(stage)[i * lq.side + j] = slopes != nullptr
                                                   ? slopes[j * problem.results() + i]
                                                   : problem.dynamics.a_and_b[i * lq.width + j];
    const int input = j - lq.states;
    const bool is_limited = input >= 0 && std::min(problem.condensed.high[input] - point[j],
                                                   point[j] - problem.condensed.low[input]) <
                                              kTinyMove * problem.scales[j];
    lq.cost_of(stage)[j * lq.side + j] =
        (is_limited ? 1e4 : 1) / (problem.scales[j] * problem.scales[j]);
  }
}

void Tracker::correct(const Ocp& problem, const Plan& plan, const Vector& units,
                      std::span<const double> state, Vector& input) {
  const LqStages& lq = stages_.view;
  bool has_drifted = false;
  for (int i = 0; i < lq.states; ++i) {
    change_[i] = state[i] / units[i] - plan.points[i];
    has_drifted = has_drifted || std::abs(change_[i]) > kUncorrectedDrift * problem.scales[i];
  }
  if (!has_drifted) return;
  for (int k = kSteps - 1; k >= 0; --k) {
    linearise(problem, plan.points + std::min(k, plan.length - 1) * lq.width, k);
    riccati_step(ScalarTeam{}, lq, k, kSteps, [](int) { return kTiny; });
  }
  for (int j = lq.states; j < lq.width; ++j) {
    const double* form = lq.cost_of(0) + j * lq.side;
    double sum = 0;
    for (int i = 0; i < j; ++i) sum += form[i] * change_[i];
    // Where the model has no slope to go by, a correction could be of any size.
    const double most = kLargestDrift * problem.scales[j];
    change_[j] = std::isfinite(sum / form[j]) ? std::clamp(-sum / form[j], -most, most) : 0;
    const int own = j - lq.states;
    input[own] = std::clamp(plan.points[j] + change_[j], problem.condensed.low[own],
                            problem.condensed.high[own]) *
                 units[j];
  }
}

}  // namespace drmpc
