// A controller that runs outside the kernels, such as a Python function. The closed loop pauses
// before each step, and its caller writes the user's inputs to what this rule keeps.
#pragma once

#include "kernels/policy/stepwise.hpp"

namespace drmpc {

template <Team T>
struct ExternalRule : RuleBase<T> {
  using RuleBase<T>::task, RuleBase<T>::point, RuleBase<T>::kept;

  DRMPC_KERNEL Decision choose(int step) const {
    for_each(T{}, task.user->inputs, [&](int j) {
      point[task.states + j] = task.user->limits[j].from_user(kept[j], point);
    });
    return this->unplanned(step);
  }
};

}  // namespace drmpc
