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

template <Team T>
class Rollouts {
 public:
  /// `point` holds the state at `step`.
  DRMPC_KERNEL Rollouts(const LmpcController<T>& controller, const double* point, int step,
                        int steps)
      : controller_(controller), point_(point), step_(step), steps_(steps) {}

  /// Writes the costs of up to `kSideBySide` rollouts. `inputs` is [step][input][stride], and is
  /// clamped to the limits in place. A cost is infinite for NaN.
  DRMPC_STAGE void evaluate(double* inputs, std::ptrdiff_t stride, int count, double* costs) const {
    const int packs = (count + T::width - 1) / T::width;
    T::sync();
    for_all(packs, [&](LaneArray<T> own, int /*place*/) {
      for (int i = 0; i < task_.states; ++i) own.set(i, point_[i]);
      own.set(slot(kSum), 0.0);
      own.set(slot(kIsRunning), 1.0);
      own.set(slot(kExcess), 0.0);
    });
    for (int k = 0; k < steps_; ++k) {
      load_inputs(packs, inputs + k * user_.inputs * stride, stride);
      add_stage_cost(packs);
      const int next = find_next(packs);
      for_all(packs, [&](LaneArray<T> own, int /*place*/) { move(own, next, step_ + k + 1); });
      if (settings_.seeks_arrival && user_.duration == 0) end_arrived(packs, step_ + k + 1);
    }
    add_end(packs);
    for_all(packs, [&](LaneArray<T> own, int place) {
      T::store(costs + place, lesser(own[slot(kSum)], kInfinity));
    });
    T::sync();
  }

 private:
  static constexpr int kPacks = kSideBySide / T::width;
  enum Slot : std::uint8_t { kSum, kIsRunning, kExcess };

  DRMPC_KERNEL int slot(Slot which) const { return task_.point_size + which; }
  DRMPC_KERNEL int size() const { return task_.point_size + kRolloutSlots; }
  DRMPC_KERNEL LaneArray<T> lanes() const { return {controller_.memory.sampling.lanes}; }

  template <class Body>
  DRMPC_KERNEL void for_all(int packs, Body body) const {
    for (int pack = 0; pack < packs; ++pack) body(lanes().from(pack * size()), pack * T::width);
  }

  /// Runs a program in every pack, and returns the slot of its first output.
  DRMPC_KERNEL int run_all(int packs, const Program& program) const {
    if (packs == kPacks) {
      run<kPacks>(program, lanes(), size());
    } else {
      for_all(packs, [&](LaneArray<T> own, int /*place*/) { run(program, own); });
    }
    return program.first_output;
  }

  DRMPC_KERNEL void add(LaneArray<T> own, Real<T> cost) const {
    own.set(slot(kSum), own[slot(kSum)] + where(own[slot(kIsRunning)] > 0.0, cost));
  }

  DRMPC_KERNEL void penalise(LaneArray<T> own, Real<T> excess) const {
    add(own, where(!(excess <= 0.0), (excess + 1.0) * settings_.penalty));
  }

  /// Raises `excess` to that of the entries from `first` to `end`, whose values are in `values`.
  DRMPC_KERNEL Real<T> beyond_limits(LaneArray<T> values, int first, int end,
                                     Real<T> excess) const {
    const double slack = kMotionTolerance * task_.condensed.rounding;
    for (int i = first; i < end; ++i) {
      const double low = user_.low[i];
      const double high = user_.high[i];
      if (high - low == kInfinity && low == -high) continue;
      const Real<T> value = values[i - first];
      excess =
          greater((greater(low - value, value - high) - slack) * (1 / task_.scales[i]), excess);
    }
    return excess;
  }

  DRMPC_KERNEL void load_inputs(int packs, double* inputs, std::ptrdiff_t stride) const {
    for (int j = 0; j < task_.inputs; ++j) {
      const InputLimit limit = user_.limits[lesser(j, user_.inputs - 1)];
      for_all(packs, [&](LaneArray<T> own, int place) {
        if (j >= user_.inputs) return own.set(task_.states + j, 0.0);
        const Real<T> input = limit.clamp(T::load(inputs + j * stride + place), own);
        own.set(task_.states + j, input);
        T::store(inputs + j * stride + place, input);
      });
    }
  }

  DRMPC_KERNEL void add_stage_cost(int packs) const {
    const int cost = task_.nonlinear ? run_all(packs, task_.formula_cost.value) : 0;
    for_all(packs, [&](LaneArray<T> own, int /*place*/) {
      add(own, task_.nonlinear ? own[cost] : task_.cost.stage(own));
    });
  }

  /// Returns the slot of the next states, and notes the outputs' excess.
  DRMPC_KERNEL int find_next(int packs) const {
    const int next =
        task_.nonlinear ? run_all(packs, task_.formula_dynamics.step) : task_.width() + 1;
    for_all(packs, [&](LaneArray<T> own, int /*place*/) {
      if (!task_.nonlinear) task_.dynamics.next(own);
      own.set(slot(kExcess), beyond_limits(own.from(next + task_.states),
                                           task_.width() - task_.outputs, task_.width(), 0.0));
    });
    return next;
  }

  /// Moves to the states in the slots from `next`, and penalises what that step breaks.
  DRMPC_KERNEL void move(LaneArray<T> own, int next, int time) const {
    constexpr double kScaleOfG = 12;  // See host/lower/units.hpp.
    Real<T> excess = beyond_limits(own.from(next), 0, task_.states, own[slot(kExcess)]);
    const ConstraintView& constraint = task_.constraint;
    if (constraint.read_count > 0) {
      const Evaluator<T>& model = model_;
      for (int c = 0; c < constraint.read_count; ++c) {
        const int offset = constraint.offsets[c];
        model.point().set(constraint.reads[c], own[offset + (offset < 0 ? task_.width() : next)]);
      }
      model.point().set(task_.width(), 1.0 * time);
      excess = greater((model.risk({task_.risk_limit()}) - task_.risk_limit()) * (1 / kScaleOfG),
                       excess);
    }
    penalise(own, excess);
    for (int i = 0; i < task_.states; ++i) own.set(i, own[next + i]);
  }

  DRMPC_KERNEL int goal_miss(int packs, int time) const {
    for_all(packs, [&](LaneArray<T> own, int /*place*/) { own.set(task_.width(), 1.0 * time); });
    return run_all(packs, user_.misses_goal);
  }

  /// Stops the rollouts that have ended the task, and charges their final cost.
  DRMPC_KERNEL void end_arrived(int packs, int time) const {
    if (settings_.running_weight > 0) {
      const int guide = run_all(packs, settings_.terminal_cost);
      for_all(packs, [&](LaneArray<T> own, int /*place*/) {
        add(own, square_root(magnitude(own[guide])) * settings_.running_weight);
      });
    }
    if (time < task_.first_possible_end()) return;
    const int miss = task_.measured_states > 0 ? 0 : goal_miss(packs, time);
    for_all(packs, [&](LaneArray<T> own, int /*place*/) {
      const Mask<T> is_there =
          task_.measured_states > 0 ? task_.is_within_tolerance(own) : own[miss] <= 0.0;
      if (settings_.final_cost.length > 0 && T::any(is_there))
        add(own, where(is_there, run(settings_.final_cost, own)[0]));
      own.set(slot(kIsRunning), where(!is_there, own[slot(kIsRunning)]));
    });
  }

  DRMPC_KERNEL void add_end(int packs) const {
    const bool is_over = step_ + steps_ == user_.duration;
    const auto add_outputs = [&](int first, bool is_excess) {
      for_all(packs, [&](LaneArray<T> own, int /*place*/) {
        is_excess ? penalise(own, own[first]) : add(own, own[first]);
      });
    };
    if (task_.outputs > 0) {
      find_next(packs);
      add_outputs(slot(kExcess), true);
    }
    if (is_over) add_outputs(goal_miss(packs, user_.duration), true);
    const Program& cost = is_over ? settings_.final_cost : settings_.terminal_cost;
    if (cost.length > 0) add_outputs(run_all(packs, cost), false);
  }

  const LmpcController<T>& controller_;
  const double* point_;
  int step_;
  int steps_;
  const Lmpc& task_ = controller_.problem;
  const Interface& user_ = *task_.user;
  const PredictiveSettings& settings_ = *task_.policy.predictive;
  Evaluator<T> model_{task_, controller_.ambiguity_sets(), controller_.memory.planner.evaluator};
};

}  // namespace drmpc
