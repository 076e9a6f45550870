// Wraps the learning controller for a plant that may differ from its model. For each measured
// state:
//
//   on the plan:   plan as the paper does, and add feedback for the tube or for rounding
//   off the plan:  plan from the state, with the last plan as a guess that any verified one beats
//   failing that:  fall back on tracking the last plan
//
// A plan ends exactly on the target, which near the end may take a long detour to remove a tiny
// error. So there the last plan is only tracked, if that safely comes within the tolerance for
// less.
//
// What the plant did is no trajectory of the model, and is never stored. Instead, the nominal
// trajectory is resumed where the plant left it, and finished. So the safe set is that of a perfect
// plant with the same samples.
//
// The fallback (planner/tracking/fallback.hpp) tracks the last plan for two horizons or 24 steps,
// whichever is more, from the point that path_projection.hpp chooses. With a moving obstacle or a
// deadline, the plan keeps its timing while the plant is near it. It always does where the
// dynamics, cost or constraints read the time. Past a missed goal, the fallback steers back to the
// plan's end. Past a deadline, plans are made as if there were none, and count as fallbacks.
//
// An agent of a fleet never plans from a measured state, because the others rely on the path that
// it announced. An agent that is off its path tracks it, and the path keeps its timing.
#pragma once

#include "kernels/ocp/path_check.hpp"
#include "kernels/policy/learning/controller.hpp"
#include "kernels/policy/path_projection.hpp"

namespace drmpc {

template <Team T>
class RecoveryPolicy {
 public:
  DRMPC_KERNEL explicit RecoveryPolicy(const LmpcController<T>& inner) : controller(inner) {}

  /// After the controller's `begin_iteration`.
  DRMPC_KERNEL void begin() const {
    once(team, [&] {
      const Plan first = controller.first_plan();
      state = {first, first, first, 0, false, true};
      *controller.knowledge.state.arrival = Arrival::kRunning;
    });
    copy(team, state.plan.points, problem.states, expected);
  }

  DRMPC_KERNEL Plan& plan() const { return state.plan; }

  /// Takes the user's states from `measured(i)`.
  template <class Measurement>
  DRMPC_KERNEL void observe(Measurement measured) const {
    for_each(team, problem.width(), [&](int i) {
      point[i] = i < problem.states ? expected[i] : 0;
      if (i >= user.states) return;
      point[i] = measured(i);
      point[i] -= problem.turns_in(i, point[i] - state.plan.points[i]);
    });
    locate();
  }

  DRMPC_KERNEL Arrival arrival() const { return *controller.knowledge.state.arrival; }

  /// Chooses the input for the state that was measured, and assumes that it is applied.
  DRMPC_STAGE Decision act() const {
    Plan& plan = state.plan;
    const bool is_agent = problem.is_agent();
    if (plan.length == 1) is_agent ? hold_at_end() : assign(team, state.is_on_plan, false);
    Proof proof{};
    // A search that is likely to fail must not use up the time that the fallback needs.
    const bool falls_back_first = problem.condensed.time_limit != nullptr && !state.is_on_plan &&
                                  (state.has_fallen_back || plan.step == 0);
    if (state.is_on_plan) {
      proof = improve(plan);
    } else if (!is_agent) {
      make_guess();
    }
    if (falls_back_first) find_fallback();
    bool has_plan = state.is_on_plan || (!is_agent && plan_afresh(proof));
    const bool is_settling = !state.is_on_plan && !is_agent && settles(has_plan);
    has_plan = has_plan && !is_settling;
    if (has_plan && !state.is_on_plan) adopt_candidate();
    if (has_plan) follow_plan();
    if (!has_plan && !is_settling && !falls_back_first) find_fallback();
    // Past the deadline, even a verified plan counts as a fallback.
    const bool misses_deadline = problem.terminal_condition.misses_deadline(plan.step + 1);
    if (misses_deadline) proof = {problem.least_cost, false};
    Decision decision = has_plan
                            ? Decision{plan.step,       point,
                                       nullptr,         {plan.points, problem.width(), plan.length},
                                       plan.cost(),     proof,
                                       misses_deadline, plan.has_lost_one()}
                            : apply_tracked(is_settling, misses_deadline);
    controller.model().advance(point, expected);
    once(team, [&] { move_on(has_plan, is_settling); });
    decision.planned_next = plan.points;
    return decision;
  }

  /// Takes the point of the last `act`, with the input that really acted. The user's states are
  /// still expected where the chosen input would have led, since only there is the plan valid.
  DRMPC_KERNEL void amend(const double* applied) const {
    copy(team, applied, problem.width(), point);
    double* next = controller.memory.planner.trial.points;
    controller.model().advance(point, next);
    copy(team, next + user.states, user.remembered_inputs, expected + user.states);
  }

  /// After the plant's last step, takes one step of the nominal trajectory. Returns false if that
  /// trajectory has already arrived.
  DRMPC_KERNEL bool step_nominal() const {
    once(team, [&] { leave_model(); });
    if (controller.has_arrived(state.nominal)) return false;
    improve(state.nominal);
    once(team, [&] { state.nominal.shift(problem.width()); });
    return true;
  }

  /// After the last `step_nominal`. Returns the cost of the nominal trajectory.
  DRMPC_KERNEL double complete() const {
    once(team, [&] { leave_model(); });
    return controller.complete_trajectory(state.nominal);
  }

  const LmpcController<T>& controller;

 private:
  /// The weight on the states of a plant that is at its plan's end but outside the tolerance. It is
  /// high enough to remove nearly all of the error that one step can.
  static constexpr double kSettlingEmphasis = 1e3;

  const Lmpc& problem = controller.problem;
  const Interface& user = *problem.user;
  RecoveryState& state = *controller.knowledge.state.recovery;
  double* point = controller.knowledge.state.point;
  double* expected = controller.knowledge.state.expected;
  T team{};

  /// Whether the measured state equals `predicted`, up to the tube or to rounding. Unstable
  /// dynamics magnify rounding, so a state that follows the model may also drift a little from the
  /// plan.
  DRMPC_KERNEL bool is_on_plan(const double* predicted) const {
    if (problem.tube != nullptr) return problem.tube->covers(problem, point, predicted);
    const auto is_near = [&](int i, double value) {
      return magnitude(point[i] - value) <=
             kGivenRounding *
                 greater(lesser(problem.scales[i], 1 / problem.units[i]), magnitude(value));
    };
    bool was_expected = true;
    for (int i = 0; i < user.states; ++i) was_expected = was_expected && is_near(i, predicted[i]);
    for (int i = 0; i < user.states; ++i) {
      const double planned = state.plan.points[i];
      const bool has_drifted =
          was_expected && magnitude(point[i] - planned) <= kLargestDrift * problem.scales[i];
      if (!is_near(i, planned) && !has_drifted) return false;
    }
    return true;
  }

  /// Finds whether the measured state is on the plan, and whether it has arrived.
  DRMPC_STAGE void locate() const {
    const Plan& plan = state.plan;
    // After a fallback, a single robot stays off the plan until it has a new one. An agent is back
    // on its path once it is as near as one step's noise could leave it.
    const bool is_on = state.has_fallen_back ? problem.is_agent() && is_on_plan(plan.points)
                                             : is_on_plan(expected);
    // In a tube, only the end of the nominal trajectory is sure to be in a goal.
    const bool plan_decides = is_on && (problem.tube == nullptr || plan.length == 1 ||
                                        problem.terminal_condition.finishes());
    Arrival found = controller.has_arrived(plan) ? Arrival::kArrived : Arrival::kRunning;
    if (!plan_decides && (!problem.is_agent() || found == Arrival::kArrived))
      found = arrival_at(controller.model(), problem, point, plan.step,
                         problem.tube != nullptr ? problem.tube->sensor_reach : 0);
    once(team, [&] {
      state.is_on_plan = is_on;
      *controller.knowledge.state.arrival = found;
    });
  }

  /// An agent's plan is improved only by the wrapper that knows the other agents' paths.
  DRMPC_KERNEL Proof improve(Plan& plan) const {
    return problem.is_agent() ? Proof{problem.least_cost, false} : controller.improve(plan);
  }

  /// An agent at the end of its path waits there, with the input at rest, until all have arrived.
  DRMPC_KERNEL void hold_at_end() const {
    once(team, [&] { leave_model(); });
    for_each(team, user.inputs, [&](int j) { state.plan.points[problem.states + j] = 0; });
  }

  /// Advances the plan's time, and also shifts the plan unless it is waiting for the plant. Call it
  /// on one thread.
  DRMPC_KERNEL void move_on(bool has_plan, bool is_settling) const {
    state.has_fallen_back = !has_plan && !is_settling;
    state.has_ever_fallen_back = state.has_ever_fallen_back || !has_plan;
    if (has_plan) state.idle_steps = 0;
    if (state.plan.length > 1 && (!state.has_fallen_back || problem.is_agent() || has_timetable() ||
                                  keeps_time() || state.is_led())) {
      state.plan.shift(problem.width());
    } else {
      ++state.plan.step;
    }
  }

  /// Whether each point of the plan is valid only at its own step.
  DRMPC_KERNEL bool keeps_time() const {
    return problem.terminal_condition.keeps_time ||
           state.plan.step < problem.terminal_condition.earliest;
  }

  /// Whether a plant should keep to its plan's timing for as long as it can.
  DRMPC_KERNEL bool has_timetable() const {
    return problem.constraint.varies_in_time ||
           state.plan.step < problem.terminal_condition.deadline;
  }

  DRMPC_KERNEL PathProjection projection() const { return {problem, point}; }

  DRMPC_KERNEL std::ptrdiff_t spare_start() const {
    return problem.start_of(problem.trajectories_after(problem.iterations) + state.spare);
  }

  DRMPC_KERNEL void leave_model() const {
    if (!state.has_left) state.nominal = state.plan;
    state.has_left = true;
  }

  /// Makes the candidate a copy of the plan that begins at the measured state, and has at least one
  /// step. Its cost is raised so that any useful verified plan beats it.
  DRMPC_STAGE void make_guess() const {
    constexpr double kMostExpensive = 4;  // Times the initial trajectory's cost.
    constexpr double kOnTime = 0.1;       // The most `remoteness` of a plant that is on time.
    constexpr int kSeldom = 3;  // Faster motions are mostly left to the nominal trajectory.
    const SafeSet& set = controller.safe_set();
    const Plan& plan = state.plan;
    Plan& guess = state.candidate;
    const int width = problem.width();
    once(team, [&] {
      leave_model();
      const bool is_on_time = has_timetable() && projection().remoteness(plan.points) < kOnTime;
      if (!keeps_time() && !is_on_time && (state.has_fallen_back || plan.step == 0))
        projection().rejoin(state, set, set.trajectories[controller.slot()].copied_from);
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
      if (problem.terminal_condition.finishes()) guess.points[problem.terminal_condition.flag] = 0;
      guess.cost_offset = cost_offset;
      if (guess.familiarity > 0) guess.familiarity += cost_offset;
      guess.idle_retimings = greater(guess.idle_retimings, kSeldom);
    });
  }

  /// Plans from the guess that `make_guess` left. Returns whether the candidate is then a verified
  /// plan.
  DRMPC_STAGE bool plan_afresh(Proof& proof) const {
    Plan& guess = state.candidate;
    const double guessed = guess.cost();
    if (!(projection().distance_to(state.plan.points) < kRunaway * kRunaway) ||
        guess.step >= problem.max_steps)
      return false;
    proof = improve(guess);
    // A plan that was to finish soon may now need more steps.
    const int span = guess.length - 1;
    const int most =
        problem.terminal_condition.finishes() && user.duration == 0 ? problem.lookahead() : 0;
    for (int steps = span + 1; steps <= most && guess.cost() == guessed;
         steps += (steps - span + 1) / 2)
      controller.planner(guess, Purpose::kSearch).nonlinear.retime(span, steps);
    assign(team, state.plan.undefined, guess.undefined);
    return guess.cost() < guessed;
  }

  DRMPC_KERNEL void adopt_candidate() const {
    once(team, [&] {
      state.plan = state.candidate;
      state.spare = 1 - state.spare;
    });
  }

  /// The tracker's trial, as far as it goes until it arrives.
  DRMPC_KERNEL Path settling_path() const {
    return until_arrival(
        controller.model(), problem,
        {controller.memory.fallback.tracker.trial, problem.width(),
         lesser(problem.lookahead(), kFewestTrackedSteps - 1) + 1, state.plan.step});
  }

  /// Whether tracking the last plan arrives safely, and for less than the candidate if that
  /// `is_verified`. It is tried only if the candidate would arrive later than the last plan.
  DRMPC_STAGE bool settles(bool is_verified) const {
    const Plan& plan = state.plan;
    if (problem.measured_states == 0 || problem.tube != nullptr) return false;
    const Evaluator<T>& model = controller.model();
    const auto path_of = [&](const Plan& own) {
      return Path{own.points, problem.width(), lesser(own.length, problem.lookahead() + 1),
                  own.step};
    };
    const int due = plan.length == 1 ? 2 : until_arrival(model, problem, path_of(plan)).count;
    if (due == 0) return false;
    const Plan& candidate = state.candidate;
    const int planned = is_verified ? until_arrival(model, problem, path_of(candidate)).count : 0;
    if (planned > 0 && planned <= due) return false;
    double* costs = controller.memory.planner.trial.cost_to_go;
    double to_beat = is_verified ? candidate.cost() : kInfinity;
    if (planned > 0) to_beat = cost_to_arrive(model, problem, path_of(candidate), costs);
    // A fallback that was found first is in the tracker's best points, which tracking overwrites.
    const FallbackMemory& memory = controller.memory.fallback;
    const int size = (kFewestTrackedSteps + 1) * problem.width();
    copy(team, memory.tracker.best, size, memory.reserve);
    for_each(team, user.states, [&](int i) { memory.tracker.emphasis[i] = kSettlingEmphasis; });
    tracker(kFewestTrackedSteps).follow_plan(kFewestTrackedSteps, kInfinity);
    copy(team, memory.reserve, size, memory.tracker.best);
    const Path path = settling_path();
    return path.count > 0 && keeps_constraints(model, user, path) &&
           cost_to_arrive(model, problem, path, costs) < to_beat;
  }

  DRMPC_KERNEL decltype(auto) tracker(int steps) const {
    const Evaluator<T>& model = controller.model();
    const TrackerMemory& memory = controller.memory.fallback.tracker;
    return shared(team, [&] { return Tracker<T>{model, memory, user, state.plan, point, steps}; });
  }

  /// The plan's first input, with feedback for the state's difference from the plan's.
  DRMPC_STAGE void follow_plan() const {
    const double* planned = state.plan.points;
    if (problem.tube != nullptr) {
      once(team, [&] { problem.tube->feed_back(problem, planned, point); });
      return;
    }
    if (projection().distance_to(planned) > kUncorrectedDrift * kUncorrectedDrift) {
      tracker(kFewestTrackedSteps).follow_plan(0, kLargestDrift);
      planned = controller.memory.fallback.tracker.trial;
    }
    copy(team, planned + problem.states, user.inputs, point + problem.states);
  }

  /// Sets the tracker's weights for a plant that has missed its goal. A plan may end at speed, and
  /// tracking that speed would lead away from the goal. So a state gets little weight if its
  /// measured value already satisfies the goal.
  DRMPC_STAGE void emphasise_what_misses() const {
    constexpr double kLittle = 0.01;
    const double* end = state.plan.points;
    const Evaluator<T>& model = controller.model();
    const double allowed = greater(goal_miss(model, problem, end, state.plan.step), 0.0);
    for (int i = 0; i < user.states; ++i) {
      const LaneArray<T> lanes = model.load_points({end, problem.width(), 1}, 0);
      lanes.set(problem.width(), 1.0 * state.plan.step);
      lanes.set(i, point[i]);
      const bool would_do =
          problem.measured_states == 0 && team.any(run(user.misses_goal, lanes)[0] <= allowed);
      assign(team, controller.memory.fallback.tracker.emphasis[i], would_do ? kLittle : 1);
    }
  }

  /// Leaves the fallback trajectory in the tracker's best points.
  DRMPC_STAGE void find_fallback() const {
    if (state.plan.length == 1) emphasise_what_misses();
    auto&& own = tracker(tracked_steps(problem));
    const FallbackMemory& memory = controller.memory.fallback;
    const RiskExcess<T>& risk = shared(
        team, [&] { return RiskExcess<T>{own.model, memory.excess, own.live, state.plan.step}; });
    auto&& fallback = shared(team, [&] { return Fallback<T>{own, risk, memory}; });
    if constexpr (T::threads == 1) {
      if (problem.condensed.time_limit != nullptr && state.has_fallen_back)
        return fallback.resume();
    }
    fallback.solve();
  }

  /// Applies the first input of the settling path, or else of the fallback trajectory. A fallback's
  /// cost is an estimate: that of one horizon of the fallback, and of the plan from there.
  DRMPC_STAGE Decision apply_tracked(bool is_settling, bool misses_deadline) const {
    double* costs = controller.memory.planner.trial.cost_to_go;
    const Tracker<T>& own = tracker(tracked_steps(problem));
    const Path path =
        is_settling ? settling_path() : Path{own.memory.best, problem.width(), own.steps + 1};
    copy(team, path.points + problem.states, user.inputs, point + problem.states);
    const int steps = is_settling ? path.count - 1 : lesser(problem.lookahead(), own.live);
    own.model.add_up_costs(
        {path.points, problem.width(), steps},
        is_settling ? 0 : state.plan.cost_to_go[lesser(steps, state.plan.length - 1)], costs);
    return {state.plan.step,
            point,
            nullptr,
            path,
            costs[0],
            {problem.least_cost, false},
            !is_settling || misses_deadline,
            false};
  }
};

}  // namespace drmpc
