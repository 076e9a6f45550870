// A control law in formulas, which may have states z of its own, such as an integrator:
//
//   u = clip(h(x, z, t)),   z+ = k(x, u, z, t),   where x is the measured state.
//
// Its `PolicySettings` hold h and k as the programs, and the initial values of z as the numbers.
// It keeps z, and then z as it was before the last step.
#pragma once

#include "kernels/policy/stepwise.hpp"

namespace drmpc {

template <Team T>
struct FeedbackRule : RuleBase<T> {
  using RuleBase<T>::task, RuleBase<T>::point, RuleBase<T>::kept;

  DRMPC_KERNEL void begin() const {
    for_each(T{}, task.policy.kept, [&](int k) { kept[k] = task.policy.numbers[k % count()]; });
  }

  DRMPC_KERNEL Decision choose(int step) const {
    if (count() > 0) copy(T{}, kept, count(), kept + count());
    const double* inputs = evaluate(0, step);
    for_each(T{}, task.user->inputs, [&](int j) {
      point[task.states + j] = task.user->limits[j].from_user(inputs[j * T::width], point);
    });
    amend(step);
    return this->unplanned(step);
  }

  /// Updates z for the inputs in `point`.
  DRMPC_KERNEL void amend(int step) const {
    if (count() == 0) return;
    const double* next = evaluate(1, step);
    for_each(T{}, count(), [&](int k) { kept[k] = next[k * T::width]; });
  }

 private:
  DRMPC_KERNEL int count() const { return task.policy.own_states; }

  DRMPC_KERNEL const double* evaluate(int program, int step) const {
    const LaneArray<T> lanes = this->controller.model().load_points({point, task.width(), 1}, 0);
    lanes.set(task.width(), 1.0 * step);
    for (int k = 0; k < count(); ++k) lanes.set(task.width() + 1 + k, kept[count() + k]);
    return run(task.policy.programs[program], lanes).of_lane(0);
  }
};

}  // namespace drmpc
