// The controller of a plant that may differ from its model. At each step, `see` a state and
// `decide`:
//
//   on the plan:   as the paper does, with feedback for the rounding or the tube
//   off it:        plan from the state, with the last plan as a guess that any verified one beats
//   failing that:  fall back on tracking the last plan
//
// What the plant did is no trajectory of the model, and is never stored. Instead the model's own
// run is taken up where the plant left it, and finished. So the safe set is that of a perfect plant
// with the same samples.
#pragma once

#include "kernels/policy/learning/controller.hpp"
#include "kernels/policy/path_projection.hpp"

namespace drmpc {

template <Team T>
struct Recovery {
  const LmpcController<T>& controller;
  const Lmpc& problem = controller.problem;
  const RecoverySettings& steering = *problem.steering;
  RecoveryState& course = *controller.knowledge.bearings.course;
  double* point = controller.knowledge.bearings.point;
  double* expected = controller.knowledge.bearings.expected;
  T team{};

  /// After the controller's `begin_iteration`.
  DRMPC_KERNEL void begin() const {
    once(team, [&] {
      const Plan first = controller.first_plan();
      course = {first, first, first, 0, false, false, true, false};
    });
    copy(team, course.plan.points, problem.states, expected);
  }

  /// Unstable dynamics magnify rounding, so a state may also have drifted by following the model.
  DRMPC_KERNEL bool is_on_plan() const {
    const int states = steering.user.states;
    const auto is_near = [&](int i, double value) {
      return magnitude(point[i] - value) <=
             kGivenRounding *
                 greater(lesser(problem.scales[i], 1 / problem.units[i]), magnitude(value));
    };
    bool was_expected = true;
    for (int i = 0; i < states; ++i) {
      const double prediction_error = point[i] - expected[i];
      was_expected =
          was_expected && (steering.gain == nullptr
                               ? is_near(i, expected[i])
                               : prediction_error >= steering.prediction_error[i] &&
                                     prediction_error <= steering.prediction_error[states + i]);
    }
    if (steering.gain != nullptr) return was_expected;
    for (int i = 0; i < states; ++i) {
      const double planned = course.plan.points[i];
      const bool has_drifted =
          was_expected && magnitude(point[i] - planned) <= kLargestDrift * problem.scales[i];
      if (!is_near(i, planned) && !has_drifted) return false;
    }
    return true;
  }

  DRMPC_KERNEL LaneArray<T> load_now(const double* own) const {
    const LaneArray<T> lanes = controller.model().load_points({own, problem.width(), 1}, 0);
    lanes.set(problem.width(), 1.0 * course.plan.step);
    return lanes;
  }

  DRMPC_KERNEL double miss_of(LaneArray<T> lanes) const {
    return *run(steering.misses_goal, lanes).of_lane(0);
  }

  DRMPC_KERNEL bool is_in_goal() const { return miss_of(load_now(point)) <= 0; }

  DRMPC_KERNEL bool has_arrived(bool is_on_plan) const {
    const Plan& plan = course.plan;
    // In a tube, only the model's own end is sure to be in a goal.
    if (is_on_plan && (steering.gain == nullptr || plan.length == 1 || problem.ending.finishes()))
      return controller.has_arrived(plan);
    if (problem.measured_states > 0)
      return plan.step >= problem.ending.earliest &&
             controller.is_within_tolerance(point, steering.sensor_reach);
    if (steering.duration > 0) return plan.step >= steering.duration;
    return is_in_goal();
  }

  /// Takes the user's states from `state(i)`. It may be called again before `decide`.
  template <class State>
  DRMPC_KERNEL void see(State state) const {
    for_each(team, problem.width(), [&](int i) {
      point[i] = i < problem.states ? expected[i] : 0;
      if (i >= steering.user.states) return;
      point[i] = state(i);
      point[i] -= problem.turns_in(i, point[i] - course.plan.points[i]);
    });
    const bool is_on = !course.has_fallen_back && is_on_plan();
    const bool is_there = has_arrived(is_on);
    once(team, [&] {
      course.is_on_plan = is_on;
      course.has_arrived = is_there;
    });
  }

  /// An agent's plan changes only with the others' leave.
  DRMPC_KERNEL Proof improve(Plan& plan) const {
    return problem.is_agent() ? Proof{problem.least_cost, false} : controller.improve(plan);
  }

  /// Whether a point of a plan serves only at its own step.
  DRMPC_KERNEL bool keeps_time() const {
    return problem.ending.keeps_time || course.plan.step < problem.ending.earliest;
  }

  /// Whether a plant should keep to its plan's steps, as long as it can.
  DRMPC_KERNEL bool has_timetable() const {
    return problem.constraint.varies_in_time || course.plan.step < problem.ending.deadline;
  }

  DRMPC_KERNEL PathProjection projection() const { return {problem, point}; }

  DRMPC_KERNEL std::ptrdiff_t spare_start() const {
    return problem.start_of(problem.trajectories_after(problem.iterations) + course.spare);
  }

  DRMPC_KERNEL void leave_model() const {
    if (!course.has_left) course.nominal = course.plan;
    course.has_left = true;
  }

  /// Makes the candidate a copy of the plan, of at least a step, that begins at the state and is
  /// more expensive than any that is worth having.
  DRMPC_STAGE void make_guess() const {
    constexpr double kMostExpensive = 4;  // initial trajectories
    constexpr double kOnTime = 0.1;       // of remoteness
    constexpr int kSeldom = 3;  // Faster motions are mostly for the nominal trajectory to find.
    const SafeSet& set = controller.safe_set();
    const Plan& plan = course.plan;
    Plan& guess = course.candidate_plan;
    const int width = problem.width();
    once(team, [&] {
      leave_model();
      const bool is_on_time = has_timetable() && projection().remoteness(plan.points) < kOnTime;
      if (!keeps_time() && !is_on_time && (course.has_fallen_back || plan.step == 0))
        projection().rejoin(course, set, set.trajectories[controller.slot()].copied_from);
      const std::ptrdiff_t start = spare_start();
      guess = plan;
      guess.points = set.points + start * width;
      guess.cost_to_go = set.cost_to_go + start;
      guess.length = greater(plan.length, 2);
      guess.source -= guess.length - plan.length;
    });
    const double cost_offset = kMostExpensive * problem.size_of(set.cost_to_go[0]);
    for_each(team, guess.length, [&](int t) {
      const int own = lesser(t, plan.length - 1);
      for (int i = 0; i < width; ++i)
        guess.points[t * width + i] =
            t == 0 && i < problem.states ? point[i] : plan.points[own * width + i];
      guess.cost_to_go[t] = plan.cost_to_go[own] + (t == 0 ? cost_offset : 0);
    });
    once(team, [&] {
      if (problem.ending.finishes()) guess.points[problem.ending.flag] = 0;
      guess.cost_offset = cost_offset;
      if (guess.familiarity > 0) guess.familiarity += cost_offset;
      guess.idle_retimings = greater(guess.idle_retimings, kSeldom);
    });
  }

  /// After `make_guess`. Returns whether a plan from the state was verified, and is now the one in
  /// force.
  DRMPC_STAGE bool plan_afresh(Proof& proof) const {
    Plan& guess = course.candidate_plan;
    const double guessed = guess.cost();
    if (!(projection().distance_to(course.plan.points) < kRunaway * kRunaway) ||
        guess.step >= problem.max_steps)
      return false;
    proof = improve(guess);
    // A plan that was to finish soon may now need more steps.
    const int span = guess.length - 1;
    const int most = problem.ending.finishes() && steering.duration == 0 ? problem.lookahead() : 0;
    for (int steps = span + 1; steps <= most && guess.cost() == guessed;
         steps += (steps - span + 1) / 2)
      controller.planner(guess, Purpose::kSearch).nonlinear.retime(span, steps);
    const bool is_verified = guess.cost() < guessed;
    once(team, [&] {
      course.plan.undefined = guess.undefined;
      if (!is_verified) return;
      course.plan = guess;
      course.spare = 1 - course.spare;
    });
    return is_verified;
  }

  DRMPC_KERNEL decltype(auto) tracker(int steps) const {
    const Evaluator<T>& model = controller.model();
    const TrackerMemory& memory = controller.memory.fallback.tracker;
    return shared(
        team, [&] { return Tracker<T>{model, memory, steering.user, course.plan, point, steps}; });
  }

  /// The plan's first input, with feedback for the state's difference from the plan's.
  DRMPC_STAGE void follow_plan() const {
    const double* planned = course.plan.points;
    if (steering.gain != nullptr) {
      once(team, [&] { steering.feed_back(planned, problem.states, point); });
      return;
    }
    if (projection().distance_to(planned) > kUncorrectedDrift * kUncorrectedDrift) {
      tracker(kFewestTrackedSteps).follow_plan(0, kLargestDrift);
      planned = controller.memory.fallback.tracker.trial;
    }
    copy(team, planned + problem.states, steering.user.inputs, point + problem.states);
  }

  /// A plan may end at speed, and to track that speed would lead away from a goal that was missed.
  /// So the states that would do as they are count for little.
  DRMPC_STAGE void emphasise_what_misses() const {
    constexpr double kLittle = 0.01;
    const double* end = course.plan.points;
    const double allowed = greater(miss_of(load_now(end)), 0.0);
    for (int i = 0; i < steering.user.states; ++i) {
      const LaneArray<T> lanes = load_now(end);
      lanes.set(i, point[i]);
      const bool would_do = problem.measured_states == 0 && miss_of(lanes) <= allowed;
      assign(team, controller.memory.fallback.tracker.emphasis[i], would_do ? kLittle : 1);
    }
  }

  /// Leaves it in the tracker's best points.
  DRMPC_STAGE void find_fallback() const {
    if (course.plan.length == 1) emphasise_what_misses();
    auto&& own = tracker(tracked_steps(problem));
    const FallbackMemory& memory = controller.memory.fallback;
    const RiskExcess<T>& risk = shared(
        team, [&] { return RiskExcess<T>{own.model, memory.excess, own.live, course.plan.step}; });
    auto&& fallback = shared(team, [&] { return Fallback<T>{own, risk, memory}; });
    if constexpr (T::threads == 1) {
      if (problem.condensed.time_limit != nullptr && course.has_fallen_back)
        return fallback.resume();
    }
    fallback.solve();
  }

  /// Takes that. Its cost is an estimate: that of a horizon of it, and of the plan from there.
  DRMPC_STAGE Decision fall_back() const {
    const PlannerMemory& memory = controller.memory.planner;
    const Tracker<T>& own = tracker(tracked_steps(problem));
    const double* best = own.memory.best;
    copy(team, best + problem.states, steering.user.inputs, point + problem.states);
    const int steps = lesser(problem.lookahead(), own.live);
    own.model.add_up_costs({best, problem.width(), steps},
                           course.plan.cost_to_go[lesser(steps, course.plan.length - 1)],
                           memory.trial.cost_to_go);
    return {{best, problem.width(), own.steps + 1},
            memory.trial.cost_to_go[0],
            {problem.least_cost, false},
            false,
            false};
  }

  /// Chooses the input for the state that was seen, and takes it to be applied.
  DRMPC_STAGE Decision decide() const {
    Plan& plan = course.plan;
    Proof proof{};
    // A search that is likely to fail must not use up the time that the fallback needs.
    const bool falls_back_first = problem.condensed.time_limit != nullptr && !course.is_on_plan &&
                                  (course.has_fallen_back || plan.step == 0);
    if (course.is_on_plan) {
      proof = improve(plan);
    } else {
      make_guess();
    }
    if (falls_back_first) find_fallback();
    const bool has_plan = course.is_on_plan || plan_afresh(proof);
    if (has_plan) follow_plan();
    if (!has_plan && !falls_back_first) find_fallback();
    // Past the deadline a plan is the best fallback, but no more than that.
    const bool is_late = problem.ending.is_late(plan.step + 1);
    if (is_late) proof = {problem.least_cost, false};
    const Decision decision = has_plan ? Decision{{plan.points, problem.width(), plan.length},
                                                  plan.cost(),
                                                  proof,
                                                  !is_late,
                                                  plan.has_lost_one()}
                                       : fall_back();
    controller.model().advance(point, expected);
    once(team, [&] {
      course.has_fallen_back = !has_plan;
      if (has_plan) course.idle_steps = 0;
      if (plan.length > 1 && (has_plan || has_timetable() || keeps_time() || course.is_led())) {
        plan.shift(problem.width());
      } else {
        ++plan.step;
      }
    });
    return decision;
  }

  /// Takes a step of the nominal trajectory, unless that has arrived. Returns whether it did.
  DRMPC_KERNEL bool step_nominal() const {
    once(team, [&] { leave_model(); });
    if (controller.has_arrived(course.nominal)) return false;
    improve(course.nominal);
    once(team, [&] { course.nominal.shift(problem.width()); });
    return true;
  }

  /// The cost of what a plant did, whose last point has no input.
  DRMPC_STAGE double cost_of(double* points, int count) const {
    double* cost_to_go = controller.safe_set().cost_to_go + spare_start();
    const int width = problem.width();
    for_each(team, problem.inputs, [&](int j) {
      points[count * width - problem.inputs + j] =
          problem.states + j == problem.ending.flag ? 1 : 0;
    });
    // No input follows the last state, so none changes there. The inputs that are remembered for
    // their changes are the first of the added states.
    for_each(team, steering.remembered_inputs,
             [&](int k) { points[(count - 1) * width + steering.user.states + k] = 0; });
    double sum = 0;
    const int charged = problem.ending.finishes() ? count : count - 1;
    for (int first = 0; first < charged; first += problem.max_length - 1) {
      controller.model().add_up_costs(
          {points + first * width, width, lesser(charged - first, problem.max_length - 1)}, sum,
          cost_to_go);
      sum = cost_to_go[0];
    }
    return sum;
  }
};

}  // namespace drmpc
