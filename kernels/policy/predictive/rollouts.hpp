// The costs of many input sequences from one state, with a rollout in each lane:
//
//   sum_k l(x_k, u_k) + V(x_K) + penalty sum over the steps that break a constraint (1 + excess).
//
// The excess is that of the worst limit, in its scale, or of the risk. Each lane finds its own risk
// over all the support points.
//
// Where V is only a guide, each step also pays a little for its distance from the end of the task.
// Otherwise a rollout that arrives late would cost no more than one that arrives soon.
#pragma once

#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

/// `Packs` packs of rollouts, which a CPU overlaps. Each thread has an object of its own.
template <Team T, int Packs>
class RolloutPacks {
 public:
  // NOLINTNEXTLINE(readability-non-const-parameter): the member that it sets is written through.
  DRMPC_KERNEL explicit RolloutPacks(const Evaluator<T>& model, const Lmpc& task, double* lanes)
      : model_(model), task_(task), lanes_(lanes) {}

  /// `point` holds the state at `step`. See `Rollouts::evaluate` for the rest.
  DRMPC_KERNEL void evaluate(const double* point, int step, int steps, double* inputs,
                             std::ptrdiff_t stride, double* costs) {
    for (int i = 0; i < states_; ++i) set_all(i, point[i]);
    unrolled<Packs>([&](int p) {
      sum_[p] = 0.0;
      is_running_[p] = T::lane() >= 0.0;
    });
    for (int time = step + 1; time <= step + steps; ++time, inputs += user_.inputs * stride) {
      load_inputs(inputs, stride);
      const int next = find_next();
      add_outputs(next + task_.results());
      include_limits(next, 0, states_);
      if (task_.constraint.read_count > 0) include_risk(next, time);
      penalise();
      for (int i = 0; i < states_; ++i)
        unrolled<Packs>([&](int p) { own(p).set(i, own(p)[next + i]); });
      if (settings_.seeks_arrival && user_.duration == 0) end_arrived(time);
    }
    add_end(step + steps == user_.duration);
    unrolled<Packs>([&](int p) { T::store(costs + p * T::width, lesser(sum_[p], kInfinity)); });
  }

 private:
  DRMPC_KERNEL LaneArray<T> own(int pack) const { return lanes_.from(pack * size_); }

  DRMPC_KERNEL void set_all(int slot, double value) const {
    unrolled<Packs>([&](int p) { own(p).set(slot, value); });
  }

  /// Runs a program in every pack, and returns the slot of its first output.
  DRMPC_KERNEL int run_all(const Program& program) const {
    run<Packs>(program, lanes_, size_);
    return program.first_output;
  }

  DRMPC_KERNEL void add(int pack, Real<T> cost) {
    sum_[pack] = sum_[pack] + where(is_running_[pack], cost);
  }

  DRMPC_KERNEL void add_outputs(int slot) {
    unrolled<Packs>([&](int p) { add(p, own(p)[slot]); });
  }

  DRMPC_KERNEL void penalise() {
    const double penalty = settings_.penalty;
    unrolled<Packs>(
        [&](int p) { add(p, where(!(excess_[p] <= 0.0), (excess_[p] + 1.0) * penalty)); });
  }

  DRMPC_KERNEL void load_inputs(double* inputs, std::ptrdiff_t stride) const {
    for (int j = 0; j < user_.inputs; ++j, inputs += stride) {
      const InputLimit limit = user_.limits[j];
      unrolled<Packs>([&](int p) {
        const Real<T> input = limit.clamp(T::load(inputs + p * T::width), own(p));
        own(p).set(states_ + j, input);
        T::store(inputs + p * T::width, input);
      });
    }
    for (int j = user_.inputs; j < task_.inputs; ++j) set_all(states_ + j, 0);
  }

  /// Returns the slot of the next states, and makes the excess that of the outputs.
  DRMPC_KERNEL int find_next() {
    const int next = run_all(settings_.rollout_step);
    unrolled<Packs>([&](int p) { excess_[p] = 0.0; });
    include_limits(next + states_, task_.width() - task_.outputs, task_.width());
    return next;
  }

  /// Raises the excess to that of a point's entries from `first` to `end`, which begin at `slot`.
  DRMPC_KERNEL void include_limits(int slot, int first, int end) {
    const double slack = kMotionTolerance * task_.condensed.rounding;
    for (int i = first; i < end; ++i, ++slot) {
      const double low = user_.low[i] - slack;
      const double high = user_.high[i] + slack;
      if (low == -kInfinity && high == kInfinity) continue;
      const double per_scale = 1 / task_.scales[i];
      unrolled<Packs>([&](int p) {
        const Real<T> value = own(p)[slot];
        excess_[p] = greater(greater(low - value, value - high) * per_scale, excess_[p]);
      });
    }
  }

  /// Raises the excess to that of the risk, on the way to the states in the slots from `next`.
  DRMPC_KERNEL void include_risk(int next, int time) {
    constexpr double kScaleOfG = 12;  // See host/lower/units.hpp.
    const ConstraintView& constraint = task_.constraint;
    const LaneArray<T> point = model_.point();
    const double limit = task_.risk_limit();
    const int width = task_.width();
    unrolled<Packs>([&](int p) {
      for (int c = 0; c < constraint.read_count; ++c) {
        const int offset = constraint.offsets[c];
        point.set(constraint.reads[c], own(p)[offset + (offset < 0 ? width : next)]);
      }
      point.set(width, 1.0 * time);
      excess_[p] = greater((model_.risk({limit}) - limit) * (1 / kScaleOfG), excess_[p]);
    });
  }

  DRMPC_KERNEL int goal_miss(int time) const {
    set_all(task_.width(), time);
    return run_all(user_.misses_goal);
  }

  /// Stops the rollouts that have ended the task, and charges their final cost.
  DRMPC_KERNEL void end_arrived(int time) {
    if (const double weight = settings_.running_weight; weight > 0) {
      const int guide = run_all(settings_.terminal_cost);
      unrolled<Packs>([&](int p) { add(p, square_root(magnitude(own(p)[guide])) * weight); });
    }
    if (time < task_.first_possible_end()) return;
    const int miss = task_.measured_states > 0 ? 0 : goal_miss(time);
    unrolled<Packs>([&](int p) {
      const Mask<T> is_there =
          task_.measured_states > 0 ? task_.is_within_tolerance(own(p)) : own(p)[miss] <= 0.0;
      if (settings_.final_cost.length > 0 && T::any(is_there))
        add(p, where(is_there, run(settings_.final_cost, own(p))[0]));
      is_running_[p] = is_running_[p] && !is_there;
    });
  }

  /// `is_over` says that the last state ends the task's duration.
  DRMPC_KERNEL void add_end(bool is_over) {
    if (task_.outputs > 0) {
      find_next();
      penalise();
    }
    if (is_over) {
      const int miss = goal_miss(user_.duration);
      unrolled<Packs>([&](int p) { excess_[p] = own(p)[miss]; });
      penalise();
    }
    const Program& cost = is_over ? settings_.final_cost : settings_.terminal_cost;
    if (cost.length > 0) add_outputs(run_all(cost));
  }

  const Evaluator<T>& model_;
  const Lmpc& task_;
  const Interface& user_ = *task_.user;
  const PredictiveSettings& settings_ = *task_.policy.predictive;
  LaneArray<T> lanes_;
  int size_ = task_.point_size;
  int states_ = task_.states;
  Real<T> sum_[Packs];
  Real<T> excess_[Packs];  ///< Of the step in hand.
  Mask<T> is_running_[Packs];
};

template <Team T>
class Rollouts {
 public:
  /// `point` holds the state at `step`.
  DRMPC_KERNEL Rollouts(const LmpcController<T>& controller, const double* point, int step,
                        int steps)
      : controller_(controller), point_(point), step_(step), steps_(steps) {}

  /// Writes the costs of `count` rollouts. `inputs` is [step][input][stride], and is clamped to the
  /// limits in place. A cost is infinite for NaN.
  DRMPC_KERNEL void evaluate(double* inputs, std::ptrdiff_t stride, int count,
                             double* costs) const {
    constexpr int kPacks = T::threads == 1 ? kMostRolloutPacks : 1;
    T::sync();
    int first = 0;
    for (; first + kPacks * T::width <= count; first += kPacks * T::width)
      evaluate_packs<kPacks>(inputs + first, stride, costs + first);
    for (; first < count; first += T::width)
      evaluate_packs<1>(inputs + first, stride, costs + first);
    T::sync();
  }

 private:
  template <int Packs>
  DRMPC_STAGE void evaluate_packs(double* inputs, std::ptrdiff_t stride, double* costs) const {
    RolloutPacks<T, Packs>(model_, controller_.problem, controller_.memory.sampling.lanes)
        .evaluate(point_, step_, steps_, inputs, stride, costs);
  }

  const LmpcController<T>& controller_;
  const double* point_;
  int step_;
  int steps_;
  Evaluator<T> model_{controller_.problem, controller_.ambiguity_sets(),
                      controller_.memory.planner.evaluator};
};

}  // namespace drmpc
