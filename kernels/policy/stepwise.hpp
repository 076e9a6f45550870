// The part that all policies with no stored plan have in common. It measures the state, keeps the
// time, and finds when the task is over, while a `Rule` chooses each input.
//
// A rule has `begin(own)`, which sets its own states for a new iteration, and
// `choose(model, point, step, own)`, which writes the inputs of `point` and updates those states.
#pragma once

#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

template <Team T, class Rule>
class StepwisePolicy {
 public:
  static constexpr const char* kName = Rule::kName;

  DRMPC_KERNEL explicit StepwisePolicy(const LmpcController<T>& controller)
      : controller_(controller) {}

  DRMPC_KERNEL void begin() const {
    copy(T{}, task_.initial_points, task_.states, state_.expected);
    once(T{}, [&] {
      state_.own[0] = 0;
      *state_.arrival = Arrival::kRunning;
    });
    rule_.begin(state_.own + 1);
  }

  template <class Measurement>
  DRMPC_KERNEL void observe(Measurement measured) const {
    for_each(T{}, task_.width(), [&](int i) {
      state_.point[i] = i < task_.states ? state_.expected[i] : 0;
      if (i < task_.user->states) state_.point[i] = measured(i);
    });
    assign(T{}, *state_.arrival, arrival_at(controller_.model(), task_, state_.point, step()));
  }

  DRMPC_KERNEL Arrival arrival() const { return *state_.arrival; }

  DRMPC_STAGE Decision act() const {
    const int now = step();
    const Evaluator<T>& model = controller_.model();
    rule_.choose(model, state_.point, now, state_.own + 1);
    model.advance(state_.point, state_.expected);
    assign(T{}, state_.own[0], now + 1);
    return {now,  state_.point,  nullptr, {state_.point, task_.width(), 1},
            kNan, {kNan, false}, false,   false};
  }

 private:
  DRMPC_KERNEL int step() const { return static_cast<int>(state_.own[0]); }

  const LmpcController<T>& controller_;
  const Task& task_ = controller_.problem;
  const PolicyState& state_ = controller_.knowledge.state;
  Rule rule_{task_, controller_.problem.policy};
};

}  // namespace drmpc
