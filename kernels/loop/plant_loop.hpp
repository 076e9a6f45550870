// The `drive` of a closed loop whose plant differs from the model.
#pragma once

#include "kernels/loop/closed_loop.hpp"
#include "kernels/policy/recovery.hpp"

namespace drmpc {

template <Team T>
struct PlantLoop {
  const ClosedLoop<T>& loop;
  Recovery<T> pilot{loop.controller};
  const Lmpc& problem = pilot.problem;
  const Plant& plant = *loop.world.plant;
  double* points = loop.record.driven + loop.row() * problem.width();
  T team{};

  DRMPC_KERNEL double draw(PlantPart part, int entry, int step, double otherwise = 0) const {
    return plant.draw(part, entry, loop.controller.number,
                      part == kParameters ? 0 : loop.controller.iteration, step, otherwise);
  }

  DRMPC_STAGE void begin() const {
    pilot.begin();
    for_each(team, problem.states,
             [&](int i) { points[i] = draw(kStart, i, 0, pilot.expected[i]); });
  }

  DRMPC_KERNEL LaneArray<T> load(Path path, int first) const {
    const LaneArray<T> lanes{loop.memory.point};
    for (int i = 0; i < path.stride; ++i) lanes.set(i, path.load(team, first, i));
    lanes.set(path.stride, lane_index(team, path.time + first));
    return lanes;
  }

  /// Applies the pilot's input at step `t`. Returns false if the next state is no number, or is
  /// beyond all reason.
  DRMPC_STAGE bool move(int t) const {
    const int width = problem.width();
    double* from = points + t * width;
    double* next = from + width;
    copy(team, pilot.point + problem.states, problem.inputs, from + problem.states);
    loop.controller.model().advance(from, next);
    if (plant.step.length > 0) {
      const LaneArray<T> lanes = load({from, width, 1, t}, 0);
      for (int k = 0;
           k < plant.first_distribution[kPlantParts] - plant.first_distribution[kParameters]; ++k)
        lanes.set(width + 1 + k, draw(kParameters, k, 0));
      const double* own = run(plant.step, lanes).of_lane(0);
      for_each(team, pilot.steering.user.states, [&](int i) { next[i] = own[i * T::width]; });
    }
    // Rounding is no part of the plant.
    const double* planned = pilot.course.plan.points;
    for_each(team, problem.states, [&](int i) {
      const bool is_planned =
          magnitude(next[i] - planned[i]) <= kMotionTolerance * problem.condensed.rounding;
      next[i] = (is_planned ? planned[i] : next[i]) + draw(kNoise, i, t + 1);
    });
    bool is_sound = true;
    for (int i = 0; i < problem.states; ++i)
      is_sound = is_sound && magnitude(next[i] - planned[i]) < kRunaway * problem.scales[i];
    return is_sound;
  }

  /// Records the worst broken limit and the miss of the goal. NaN counts as infinite.
  DRMPC_STAGE void check_limits(int steps) const {
    const Path path{points, problem.width(), steps + 1};
    const auto excess_of = [](Real<T> value) { return lesser(value, kInfinity); };
    const Minimum worst = find_minimum(team, path.count, [&](int first) {
      const LaneArray<T> excess = run(plant.excess, load(path, first));
      return -greater(excess_of(excess[kOfState]),
                      where(lanes_below(team, first, steps), excess_of(excess[kOfInput])));
    });
    const auto output_at = [&](int step, int output) {
      const LaneArray<T> excess =
          run(plant.excess, load({points + step * path.stride, path.stride, 1, step}, 0));
      return team.lowest(excess_of(excess[output]));
    };
    const int step = lesser(worst.index, steps);
    const bool is_of_state = output_at(step, kOfState) == -worst.value;
    const auto code = static_cast<int>(output_at(step, (is_of_state ? kOfState : kOfInput) + 1));
    const double miss = output_at(steps, kOfGoal);
    const double delay = problem.ending.is_late(steps) ? steps - problem.ending.deadline : 0;
    once(team, [&] {
      Outcome& outcome = loop.outcome();
      const bool is_deadline = delay > -worst.value;
      outcome.limit_excess = is_deadline ? delay : 0.0 - worst.value;
      outcome.broken_limit =
          is_deadline ? Limit::kDeadline : static_cast<Limit>(code % kLimitKinds);
      outcome.broken_limit_index = is_deadline ? 0 : code / kLimitKinds;
      outcome.goal_miss = miss;
    });
  }

  DRMPC_STAGE void stop(int steps, Status status, bool has_run_away) const {
    const double cost = pilot.cost_of(points, steps + 1);
    if (!has_run_away) check_limits(steps);
    once(team, [&] {
      Outcome& outcome = loop.outcome();
      outcome.cost = lesser(cost, kInfinity);
      outcome.steps = steps;
      outcome.status = status;
      if (has_run_away) outcome.limit_excess = outcome.goal_miss = kInfinity;
      outcome.nan_rollouts = pilot.course.plan.undefined;
      pilot.leave_model();
      pilot.course.is_over = true;
    });
  }

  DRMPC_STAGE void take_step() const {
    const int t = pilot.course.plan.step;
    pilot.see([&](int i) { return points[t * problem.width() + i] + draw(kSensorNoise, i, t); });
    const bool is_deceived = pilot.course.has_arrived && problem.measured_states > 0 &&
                             !loop.controller.is_within_tolerance(points + t * problem.width());
    const bool has_arrived = pilot.course.has_arrived && !is_deceived;
    if (has_arrived || t >= problem.max_steps) {
      const bool has_missed =
          pilot.steering.duration > 0 && !pilot.course.is_on_plan && !pilot.is_in_goal();
      stop(t, has_arrived && !has_missed ? Status::kReached : Status::kNotArrived, false);
      return;
    }
    if (pilot.course.plan.length == 1) assign(team, pilot.course.is_on_plan, false);
    const Decision decision = pilot.decide();
    if (!move(t)) {
      stop(t, Status::kNotArrived, true);
      return;
    }
    once(team, [&] {
      loop.record_plan(t, decision.cost, decision.is_verified ? decision.proof : Proof{kNan, false},
                       decision.has_lost_a_plan);
      loop.outcome().fallback_steps += decision.is_verified ? 0 : 1;
    });
  }

  /// After `begin`. Returns false if it is not over yet, because `must_pause()` held after a step.
  template <class Continuation>
  DRMPC_KERNEL bool drive(Continuation must_pause) const {
    while (!pilot.course.is_over) {
      take_step();
      if (must_pause()) return false;
    }
    while (pilot.step_nominal()) {
      if (must_pause()) return false;
    }
    loop.controller.complete_trajectory(pilot.course.nominal);
    return true;
  }
};

}  // namespace drmpc
