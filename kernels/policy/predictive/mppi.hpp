// Model predictive path integral control (Williams et al., 2017). It perturbs the last plan's
// inputs with Gaussian noise, rolls each sample out, and averages them with the weights
//
//   exp(-cost / temperature).
//
// The first rollout is never perturbed. The noise of each input at each step is a run of a fixed
// table of normal numbers, from a random place, which costs far less than drawing each number.
//
// With the noise and the temperature both given, that is all. Each adapts if it is left out:
//
//  - The rollouts take noise of several sizes around a level, which follows the size that did best.
//    So the controller explores widely at first, and can still settle within a small tolerance.
//    Most rollouts' noise is correlated in time, which finds manoeuvres that last many steps.
//  - The average is made for several temperatures, and the one whose own rollout costs least is
//    taken. One of those is the best sample itself, so averaging never leads into an obstacle.
//    The samples are then spent in several passes, and the first plan takes more of them.
//
// The constants of both were chosen by the closed-loop costs of eleven examples.
#pragma once

#include "kernels/ocp/path_check.hpp"
#include "kernels/policy/predictive/rollouts.hpp"
#include "kernels/policy/stepwise.hpp"

namespace drmpc {

template <Team T>
struct MppiRule : RuleBase<T> {
  using RuleBase<T>::controller, RuleBase<T>::task, RuleBase<T>::point, RuleBase<T>::kept;

  DRMPC_KERNEL void begin() const {
    for_each(T{}, task.policy.kept, [&](int k) { kept[k] = k == kNoiseLevel ? 1 : 0; });
  }

  DRMPC_KERNEL Decision choose(int step) const {
    constexpr int kLeastInPass = kSideBySide;
    constexpr int kMostPasses = 8;
    constexpr int kAtFirstStep = 8;  // Times the passes.
    const Interface& user = *task.user;
    const int steps =
        user.duration > 0 ? lesser(task.lookahead(), user.duration - step) : task.lookahead();
    const Rollouts<T>& rollouts =
        shared(T{}, [&] { return Rollouts<T>(controller, point, step, steps); });
    const bool adapts = settings().temperature == 0;
    const int passes =
        adapts ? greater(lesser(task.policy.rollouts / kLeastInPass, kMostPasses), 1) : 1;
    double cost = kNan;
    for (int pass = 0; pass < passes * (adapts && step == 0 ? kAtFirstStep : 1); ++pass) {
      const int count = task.policy.rollouts / passes;
      sample(step, pass, steps, count);
      rollouts.evaluate(memory().sampled, stride(), count, memory().costs);
      cost = take_average(rollouts, steps, count);
    }
    const Path plan = predict(step, steps);
    return {step, point, nullptr, plan, cost, {task.least_cost, false}, !is_feasible(plan), false};
  }

 private:
  static constexpr int kSizes = 8;         ///< Of the adaptive noise.
  static constexpr int kTemperatures = 8;  ///< That are tried, if none is given.

  DRMPC_KERNEL const PredictiveSettings& settings() const { return *task.policy.predictive; }
  DRMPC_KERNEL const SamplingMemory& memory() const { return controller.memory.sampling; }
  DRMPC_KERNEL double* inputs() const { return kept + kSamplingFields; }
  DRMPC_KERNEL std::ptrdiff_t stride() const { return round_up(task.policy.rollouts, kSideBySide); }

  template <class Value>
  DRMPC_KERNEL static Value quotient(Value whole, int divisor) {
    return nearest_whole((whole - (divisor - 1) / 2.0) / divisor);
  }

  template <class Value>
  DRMPC_KERNEL static Value remainder(Value whole, int divisor) {
    return whole - quotient(whole, divisor) * divisor;
  }

  /// The adaptive noise of a rollout, as a fraction of the full noise. Six sizes are a factor of 2
  /// apart around the level. The other two never shrink, and the larger mostly saturates the
  /// inputs.
  template <class Value>
  DRMPC_KERNEL Value noise_size(Value rollout) const {
    const Value rank = remainder(rollout, kSizes);
    const Value around_level = lesser(power_of_two(rank - 2.0) * kept[kNoiseLevel], 2.0);
    return select(rank == kSizes - 1.0, 3.0, select(rank == kSizes - 2.0, 1.0, around_level));
  }

  /// The correlation of a rollout's adaptive noise from one step to the next.
  DRMPC_KERNEL static Real<T> correlation_of(Real<T> rollout) {
    const Real<T> kind = remainder(quotient(rollout, kSizes), 4);
    return select(kind == 0.0, 0.0, select(kind == 1.0, 0.6, 0.9));
  }

  DRMPC_STAGE void sample(int step, int pass, int steps, int count) const {
    const PredictiveSettings& own = settings();
    const Stream stream = controller.stream(Purpose::kSearch);
    const int entries = steps * task.user->inputs;
    double* sizes = memory().costs;
    for_packs(T{}, count, [&](int first) {
      const Real<T> rollout = lane_index(T{}, first);
      T::store(sizes + first,
               where(rollout > 0.0, own.adapts_noise ? noise_size(rollout) : Real<T>(1.0)));
    });
    for (int entry = 0; entry < entries; ++entry) {
      const double* normals =
          own.normals +
          static_cast<int>(stream.uniform(step, pass * entries + entry) * own.normal_starts);
      const double deviation = own.noise[entry % task.user->inputs];
      const double mean = inputs()[entry];
      double* sampled = memory().sampled + entry * stride();
      const int before = entry - task.user->inputs;
      for_packs(T{}, count, [&](int first) {
        Real<T> noise = T::load(normals + first) * deviation * T::load(sizes + first);
        if (own.adapts_noise && before >= 0) {
          const Real<T> correlation = correlation_of(lane_index(T{}, first));
          noise = noise * square_root(1.0 - correlation * correlation) +
                  correlation *
                      (T::load(memory().sampled + before * stride() + first) - inputs()[before]);
        }
        T::store(sampled + first, noise + mean);
      });
    }
  }

  /// Writes the average of the samples for each temperature, with one in each lane.
  DRMPC_STAGE void average(int entries, int count, int temperatures, double least) const {
    constexpr double kNegligible = 20;  // A weight of exp(-20).
    const double* costs = memory().costs;
    const double* sampled = memory().sampled;
    const std::ptrdiff_t apart = stride();
    // The adaptive temperatures are multiples of what the best sample saves.
    const double hottest = settings().temperature > 0
                               ? settings().temperature
                               : 8 * lesser(costs[0] - least, settings().cost_size) + kTiny;
    for_packs(T{}, temperatures, [&](int first) {
      const Real<T> place = lesser(lane_index(T{}, first), temperatures - 1.0);
      const Real<T> coldness =
          select(place == kTemperatures - 1.0, 1 / kTiny, power_of_two(place) / hottest);
      double* sums = memory().averages + first;
      for (int entry = 0; entry < entries; ++entry) T::store(sums + entry * kSideBySide, 0.0);
      Real<T> total = 0.0;
      for (int r = 0; r < count; ++r) {
        if (!(costs[r] - least < kNegligible * hottest)) continue;
        const Real<T> weight = exponential(greater(coldness * (least - costs[r]), -100.0));
        total = total + weight;
        for (int entry = 0; entry < entries; ++entry) {
          double* sum = sums + entry * kSideBySide;
          T::store(sum, mul_add(weight, Real<T>(sampled[entry * apart + r]), T::load(sum)));
        }
      }
      for (int entry = 0; entry < entries; ++entry)
        T::store(sums + entry * kSideBySide, T::load(sums + entry * kSideBySide) / total);
    });
  }

  /// Replaces the plan's inputs by the samples' average, and returns its cost.
  DRMPC_STAGE double take_average(const Rollouts<T>& rollouts, int steps, int count) const {
    constexpr double kLeastLevel = 1e-12;
    const int entries = steps * task.user->inputs;
    const Minimum best = find_minimum(T{}, count, Stored<T>{memory().costs});
    if (!(magnitude(best.value) < kInfinity)) return kNan;
    const int temperatures = settings().temperature > 0 ? 1 : kTemperatures;
    average(entries, count, temperatures, best.value);
    double* costs = memory().costs + stride();
    rollouts.evaluate(memory().averages, kSideBySide, temperatures, costs);
    const Minimum chosen = find_minimum(T{}, temperatures, Stored<T>{costs});
    const int place = chosen.value < kInfinity ? chosen.index : 0;
    for_each(T{}, entries,
             [&](int entry) { inputs()[entry] = memory().averages[entry * kSideBySide + place]; });
    const double level = square_root(noise_size(1.0 * best.index) * kept[kNoiseLevel]);
    assign(T{}, kept[kNoiseLevel], greater(level, kLeastLevel));
    return chosen.value;
  }

  /// Simulates the plan, puts its first input in `point`, and shifts the inputs for the next step.
  DRMPC_STAGE Path predict(int step, int steps) const {
    const Interface& user = *task.user;
    const Evaluator<T>& model = controller.model();
    double* points = memory().points;
    copy(T{}, point, task.states, points);
    simulate(model, user, points, steps, [&](auto* own, int t) {
      for (int j = 0; j < user.inputs; ++j) own[task.states + j] = inputs()[t * user.inputs + j];
    });
    copy(T{}, points + task.states, user.inputs, point + task.states);
    const Path plan{points, task.width(), steps + 1, step};
    const double* tail = run(settings().tail_inputs, model.load_points(plan, steps)).of_lane(0);
    for_each(T{}, steps * user.inputs, [&](int entry) {
      const int t = entry / user.inputs + 1;
      const int j = entry % user.inputs;
      const double last = magnitude(tail[j * T::width]) < kInfinity ? tail[j * T::width] : 0;
      inputs()[entry] = t < steps ? points[t * task.width() + task.states + j] : last;
    });
    return plan;
  }

  /// Whether the plan keeps every constraint for as long as the task lasts.
  DRMPC_STAGE bool is_feasible(Path plan) const {
    const Evaluator<T>& model = controller.model();
    const int end = plan.time + plan.count - 1;
    const int deadline = task.terminal_condition.deadline;
    const bool is_due = end == task.user->duration || (deadline > 0 && end >= deadline);
    const Path arriving =
        settings().seeks_arrival || is_due ? until_arrival(model, task, plan) : Path{nullptr, 0, 0};
    if (is_due && (arriving.count == 0 ||
                   task.terminal_condition.misses_deadline(plan.time + arriving.count - 1)))
      return false;
    return keeps_constraints(model, *task.user, arriving.count > 0 ? arriving : plan);
  }
};

}  // namespace drmpc
