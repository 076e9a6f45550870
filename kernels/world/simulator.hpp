// The plants that a policy can drive. Each one gives a measurement, takes a step for a decision,
// and says whether its task is over.
#pragma once

#include "kernels/ocp/ports.hpp"
#include "kernels/world/plant.hpp"

namespace drmpc {

/// Whether a robot takes another step.
enum class Standing : std::uint8_t {
  kGoesOn,
  kHolds,    ///< It has arrived, and goes on only while another agent does.
  kStopped,  ///< It takes no further step in this iteration.
};

/// A plant that is its model. Its next state is the plan's, so nothing is computed or copied.
struct PerfectPlant {
  DRMPC_INLINE static PlannedState measure() { return {}; }
  DRMPC_INLINE static Standing judge(Arrival arrival) {
    return arrival == Arrival::kRunning ? Standing::kGoesOn : Standing::kStopped;
  }
  DRMPC_INLINE static bool step(const Decision& /*decision*/) { return true; }
};

/// How far a simulated plant got in one iteration.
struct PlantRun {
  int steps;
  int arrived_at;     ///< The step from which it has stayed arrived; or else `steps`.
  bool has_arrived;   ///< At its last step.
  bool has_run_away;  ///< Whether its next state was NaN, or too far off to go on.
};

/// A plant with noise, a sensor, and parameters of its own.
template <Team T>
struct SimulatedPlant {
  const Task& task;
  Evaluator<T> model;
  PlantDraws draw;
  PlantRun& progress;
  double* points;  ///< [max_length]: the real states, and the inputs that were asked for.
  /// [max_length]: the positions of the obstacles that move by themselves. A policy is shown only
  /// those of the present step.
  const double* obstacles;
  T team{};

  struct Measurement {
    const SimulatedPlant& plant;

    DRMPC_KERNEL double operator()(int i) const {
      return plant.now()[i] + plant.draw(kSensorNoise, i, plant.progress.steps);
    }
    DRMPC_KERNEL const double* obstacles() const {
      return plant.obstacles + std::ptrdiff_t{plant.progress.steps} * plant.task.seen.size();
    }
  };

  DRMPC_KERNEL double* now() const { return points + progress.steps * task.width(); }

  DRMPC_STAGE void begin() const {
    assign(team, progress, PlantRun{});
    if (draw.plant.row_size > 0) draw.begin_rows(team, task.max_steps + 1);
    for_each(team, task.states,
             [&](int i) { points[i] = draw(kStart, i, 0, task.initial_points[i]); });
  }

  DRMPC_KERNEL Measurement measure() const { return {*this}; }

  /// A noisy sensor may show a target as reached when the real state is not there.
  DRMPC_STAGE Standing judge(Arrival arrival) const {
    if (progress.has_run_away) return Standing::kStopped;
    const bool has_arrived = arrival == Arrival::kArrived &&
                             (task.measured_states == 0 || task.is_within_tolerance(now()));
    once(team, [&] {
      if (!has_arrived || !progress.has_arrived) progress.arrived_at = progress.steps;
      progress.has_arrived = has_arrived;
    });
    if (arrival == Arrival::kMissedGoal || progress.steps >= task.max_steps)
      return Standing::kStopped;
    return has_arrived ? Standing::kHolds : Standing::kGoesOn;
  }

  /// Applies the decision's input. Returns false, and stays where it is, if the state runs away.
  DRMPC_KERNEL bool step(const Decision& decision) const {
    return apply(decision.point + task.states, decision.planned_next);
  }

 private:
  DRMPC_STAGE void advance_by_own_dynamics(int t, double* next) const {
    const Plant& plant = draw.plant;
    const int width = task.width();
    for_each(team, plant.delayed_inputs, [&](int j) {
      draw.row(t)[plant.first_delayed() + j] =
          t < plant.delay ? plant.input_start[j]
                          : points[(t - plant.delay) * width + task.states + j];
    });
    const LaneArray<T> lanes = load_with_time(model, {now(), width, 1, t}, 0);
    draw.load(lanes, task.states, width, {draw.row(t), plant.row_size, 1}, 0);
    const double* own = run(plant.step, lanes).of_lane(0);
    const int states = task.user->states;
    for_each(team, states, [&](int i) { next[i] = own[i * T::width]; });
    for_each(team, plant.further_states, [&](int k) {
      draw.row(t + 1)[plant.processes + k] =
          own[(states + k) * T::width] + draw(kNoise, kFirstFurtherState + k, t + 1);
    });
  }

  DRMPC_STAGE bool apply(const double* input, const double* planned) const {
    const int width = task.width();
    const int t = progress.steps;
    double* from = now();
    double* next = from + width;
    copy(team, input, task.inputs, from + task.states);
    model.advance(from, next);
    if (draw.plant.step.length > 0) advance_by_own_dynamics(t, next);
    // A plan follows the model only up to rounding, which must not count as a disturbance.
    for_each(team, task.states, [&](int i) {
      const bool is_planned = planned != nullptr && magnitude(next[i] - planned[i]) <=
                                                        kMotionTolerance * task.condensed.rounding;
      next[i] = (is_planned ? planned[i] : next[i]) + draw(kNoise, i, t + 1);
    });
    const double* reference = planned != nullptr ? planned : task.initial_points;
    const double furthest = planned != nullptr ? kRunaway : kOverflowing;
    bool is_sound = true;
    for (int i = 0; i < task.states; ++i)
      is_sound = is_sound && magnitude(next[i] - reference[i]) < furthest * task.scales[i];
    once(team, [&] {
      progress = is_sound ? PlantRun{t + 1, progress.arrived_at, progress.has_arrived, false}
                          : PlantRun{t, t, false, true};
    });
    return is_sound;
  }
};

}  // namespace drmpc
