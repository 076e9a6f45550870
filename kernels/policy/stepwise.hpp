// The part that all policies with no safe set have in common. It measures the state, keeps the
// time, and finds when the task is over, while a `Rule` chooses each input.
//
// A rule derives from `RuleBase`, overrides what differs, and adds `choose(step)`.
// That writes the inputs of `point`, which holds the measured state, and returns the decision.
#pragma once

#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

template <Team T>
struct RuleBase {
  const LmpcController<T>& controller;
  const Lmpc& task = controller.problem;
  double* point = controller.knowledge.state.point;
  double* kept = controller.knowledge.state.own + 1;  ///< [PolicySettings::kept]

  /// Sets what is kept, for a new iteration.
  DRMPC_KERNEL void begin() const {
    for_each(T{}, task.policy.kept, [&](int k) { kept[k] = 0; });
  }
  /// Learns that the inputs now in `point` acted at `step`, in place of those that it chose.
  DRMPC_KERNEL void amend(int /*step*/) const {}

  DRMPC_KERNEL Predictor<T> predictor() const {
    return {task, task.prediction, controller.knowledge.sightings};
  }

  /// The decision of a rule that makes no plan.
  DRMPC_KERNEL Decision unplanned(int step) const {
    return {step, point, nullptr, {point, task.width(), 1}, kNan, {kNan, false}, false, false};
  }
};

template <Team T, class Rule>
class StepwisePolicy {
 public:
  DRMPC_KERNEL explicit StepwisePolicy(const LmpcController<T>& controller) : rule_{{controller}} {}

  DRMPC_KERNEL void begin() const {
    copy(T{}, task_.initial_points, task_.states, state_.expected);
    once(T{}, [&] {
      state_.own[0] = 0;
      *state_.arrival = Arrival::kRunning;
    });
    rule_.predictor().forget_positions();
    rule_.begin();
  }

  template <class Measurement>
  DRMPC_KERNEL void observe(Measurement measured) const {
    for_each(T{}, task_.width(), [&](int i) {
      state_.point[i] = i < task_.states ? state_.expected[i] : 0;
      if (i < task_.user->states) state_.point[i] = measured(i);
    });
    if constexpr (requires { measured.obstacles(); }) {
      if (task_.seen.slots > 0) rule_.predictor().see(step(), measured.obstacles());
    }
    assign(T{}, *state_.arrival, arrival_at(rule_.controller.model(), task_, state_.point, step()));
  }

  DRMPC_KERNEL Arrival arrival() const { return *state_.arrival; }

  DRMPC_STAGE Decision act() const {
    const int now = step();
    if (rule_.task.prediction.horizon > 0) predict(now);
    const Decision decision = rule_.choose(now);
    rule_.controller.model().advance(state_.point, state_.expected);
    assign(T{}, state_.own[0], now + 1);
    return decision;
  }

  /// Takes the point of the last `act`, with the input that really acted.
  DRMPC_KERNEL void amend(const double* applied) const {
    copy(T{}, applied, task_.width(), state_.point);
    rule_.amend(step() - 1);
    rule_.controller.model().advance(state_.point, state_.expected);
  }

 private:
  DRMPC_KERNEL int step() const { return static_cast<int>(state_.own[0]); }

  DRMPC_KERNEL void predict(int now) const {
    const Knowledge& knowledge = rule_.controller.knowledge;
    const int source = task_.sources - 1;
    if (rule_.task.updates_samples) rule_.predictor().learn(now);
    rule_.predictor().constrain(now, rule_.task.prediction.horizon);
    assign(T{}, knowledge.samples.sets[source].own_g, knowledge.sightings.constraint);
  }

  Rule rule_;
  const Task& task_ = rule_.task;
  const PolicyState& state_ = rule_.controller.knowledge.state;
};

}  // namespace drmpc
