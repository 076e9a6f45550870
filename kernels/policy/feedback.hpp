// A control law in formulas, which may have states z of its own, such as an integrator:
//
//   u = clip(h(x, z, t)),   z+ = k(x, u, z, t),   where x is the measured state.
//
// Its `PolicySettings` hold h and k as the programs, and the initial values of z as the numbers.
#pragma once

#include "kernels/policy/policy.hpp"

namespace drmpc {

template <Team T>
struct FeedbackRule {
  static constexpr const char* kName = "feedback";

  const Task& task;
  const PolicySettings& settings;

  DRMPC_KERNEL void begin(double* own) const {
    for_each(T{}, settings.own_states, [&](int k) { own[k] = settings.numbers[k]; });
  }

  DRMPC_KERNEL void choose(const Evaluator<T>& model, double* point, int step, double* own) const {
    const auto evaluate = [&](const Program& program) {
      const LaneArray<T> lanes = model.load_points({point, task.width(), 1}, 0);
      lanes.set(task.width(), 1.0 * step);
      for (int k = 0; k < settings.own_states; ++k) lanes.set(task.width() + 1 + k, own[k]);
      return run(program, lanes).of_lane(0);
    };
    const double* inputs = evaluate(settings.programs[0]);
    for_each(T{}, task.user->inputs, [&](int j) {
      point[task.states + j] = task.user->limits[j].from_user(inputs[j * T::width], point);
    });
    if (settings.own_states == 0) return;
    const double* next = evaluate(settings.programs[1]);
    for_each(T{}, settings.own_states, [&](int k) { own[k] = next[k * T::width]; });
  }
};

}  // namespace drmpc
