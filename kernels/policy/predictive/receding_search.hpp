// The search for one plan of plain MPC. It is the learning controller's planner, with no safe set
// and so no feasible incumbent: each try begins at a guess that any verified plan beats.
#pragma once

#include "kernels/ocp/path_check.hpp"
#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

/// How a plan ends.
enum class End : std::uint8_t {
  kCut,     ///< At the horizon, with the terminal cost.
  kFinish,  ///< By the step that finishes the task; see ocp/terminal_condition.hpp.
  kTarget,  ///< On the target.
};

template <Team T>
class RecedingSearch {
 public:
  /// `point` holds the measured state.
  DRMPC_KERNEL RecedingSearch(const LmpcController<T>& controller, const double* point, int step)
      : controller_(controller), point_(point), step_(step) {}

  /// The guess, or after a try, its result.
  DRMPC_KERNEL Path path() const { return {plan_.points, width(), plan_.length, step_}; }
  DRMPC_KERNEL double cost() const { return plan_.cost() - plan_.cost_offset; }

  /// Makes the guess the rest of an earlier plan, extended to `steps` by the tail's inputs. With
  /// nothing left of one, the guess holds the state still, whatever the dynamics would do.
  DRMPC_STAGE void guess_from(Path earlier, int steps) {
    const int known = lesser(greater(earlier.count - 1, 0), steps);
    const int first_fixed = settings_.disturbance > 0 ? settings_.disturbance : int{task_.states};
    for_each(team_, (steps + 1) * width(), [&](int entry) {
      const int t = entry / width();
      const int i = entry % width();
      double& own = memory_.points[entry];
      if (i < task_.states && (t == 0 || earlier.count == 0 || i >= first_fixed)) {
        own = point_[i] + (i > 0 && i == settings_.clock ? t : 0);
      } else {
        own = t < known + (i < task_.states ? 1 : 0) ? earlier.points[entry] : 0;
      }
      if (t >= known && i >= task_.states) own = greater(user_.low[i], lesser(user_.high[i], own));
    });
    assign(team_, plan_.length, steps + 1);
    const Evaluator<T>& model = controller_.model();
    for (int t = known; earlier.count > 0 && t < steps; ++t) {
      double* point = memory_.points + t * width();
      const double* inputs =
          run(settings_.tail_inputs, model.load_points({point, width(), 1}, 0)).of_lane(0);
      for_each(team_, user_.inputs, [&](int j) {
        point[task_.states + j] = user_.limits[j].clamp(inputs[j * T::width], point);
      });
      model.advance(point, point + width());
    }
  }

  /// Makes the guess the motion under random inputs, each of which changes at a steady rate.
  DRMPC_STAGE void guess_at_random(int steps, int number) {
    const Stream stream = controller_.stream(Purpose::kRefinement);
    copy(team_, point_, task_.states, memory_.points);
    simulate(controller_.model(), user_, memory_.points, steps, [&](double* point, int t) {
      for (int j = 0, i = task_.states; j < user_.inputs; ++j, ++i) {
        const auto draw = [&](int k) {
          return 2 * stream.uniform(step_, 2 * (number * user_.inputs + j) + k) - 1;
        };
        point[i] = task_.scales[i] * (draw(0) * t + draw(1) * (steps - t)) / steps;
      }
    });
    assign(team_, plan_.length, steps + 1);
  }

  /// Plans from the guess. Returns whether the result is verified.
  DRMPC_STAGE bool try_plan(End end) {
    pose(end, false);
    return optimise(end) && (end != End::kTarget || is_target_safe());
  }

  /// For a state from which no plan was verified. It tracks the best plan that has only the inputs'
  /// limits, with heavy penalties on the other limits and on the risk. The result may keep them all
  /// after all, and so is tried as a guess. Returns whether that gave a verified plan.
  DRMPC_STAGE bool violate_least() {
    const int steps = plan_.length - 1;
    pose(End::kCut, true);
    optimise(End::kCut);
    pose(End::kCut, false);
    const FallbackMemory& memory = controller_.memory.fallback;
    auto&& tracker = shared(team_, [&] {
      return Tracker<T>{planner_.verifier.model, memory.tracker, user_, plan_, point_, steps};
    });
    const RiskExcess<T>& risk = shared(
        team_, [&] { return RiskExcess<T>{tracker.model, memory.excess, tracker.live, step_}; });
    shared(team_, [&] { return Fallback<T>{tracker, risk, memory}; }).solve();
    guess_from({memory.tracker.best, width(), steps + 1}, steps);
    return optimise(End::kCut);
  }

 private:
  DRMPC_KERNEL int width() const { return task_.width(); }

  DRMPC_STAGE void pose(End end, bool is_relaxed) {
    copy_together(team_, static_cast<const Ocp&>(task_), memory_.problem);
    once(team_, [&] {
      Ocp& own = *memory_.problem;
      TerminalCondition& condition = own.terminal_condition;
      own.max_length = own.length_limit = INT_MAX;  // No plan is stored.
      condition.waits = false;
      if (end == End::kCut) {
        condition = {condition.flag, 0, 0, condition.meets_goal, true, false, false, false, true};
        own.formula_cost.step_price = 0;
      }
      if (end == End::kTarget) {
        own.horizon = task_.lookahead();
        condition.flag = 0;
      }
      if (!is_relaxed) return;
      own.constraint.read_count = 0;
      own.condensed.low = settings_.input_low;
      own.condensed.high = settings_.input_high;
    });
  }

  /// Gives the guess its end, and a cost that any useful plan beats.
  DRMPC_KERNEL void end_guess(End end) {
    constexpr double kMostExpensive = 100;  // Times the costs of the guess and of the task.
    const Evaluator<T>& model = planner_.verifier.model;
    const int steps = plan_.length - 1;
    double* last = plan_.points + steps * width();
    for_each(team_, width() + 1, [&](int i) {
      const bool is_estimate =
          settings_.disturbance > 0 && i >= settings_.disturbance && i < task_.states;
      const double target = i < task_.states ? task_.target[i] : 0;
      memory_.target[i] = is_estimate ? point_[i] : target;
    });
    if (end == End::kTarget) {
      for_each(team_, width(), [&](int i) {
        last[i] = memory_.target[i] +
                  (i < task_.states ? task_.turns_in(i, last[i] - memory_.target[i]) : 0);
      });
    } else {
      assign(team_, last[task_.terminal_condition.flag], end == End::kCut ? kCutMark : 1);
      if (task_.outputs > 0) model.advance(last, last + width());
    }
    model.add_up_costs({plan_.points, width(), steps + (end == End::kTarget ? 0 : 1)}, 0,
                       plan_.cost_to_go);
    once(team_, [&] {
      double& cost = plan_.cost_to_go[0];
      if (!(magnitude(cost) < kInfinity)) cost = settings_.cost_size;
      const double price = model.ocp.formula_cost.step_price;
      const double size = task_.size_of(cost) + kTiny * settings_.cost_size;
      plan_ = {
          plan_.points,
          plan_.cost_to_go,
          steps + 1,
          -steps,
          price > 0 ? price / 2 : (settings_.is_quadratic ? kLinearSaving : kLocalSaving) * size,
          step_};
      cost += plan_.cost_offset = kMostExpensive * (size + settings_.cost_size);
    });
  }

  DRMPC_KERNEL bool is_verified() const { return plan_.cost_offset == 0; }

  DRMPC_STAGE bool optimise(End end) {
    end_guess(end);
    const int steps = plan_.length - 1;
    const int source = planner_.nonlinear.end_after(steps);
    const Verifier<T>& own = planner_.nonlinear.sqp_for(steps, steps).verifier;
    if (own.is_safe_tail(source))
      own.verify(plan_.points + task_.states, target_.any_tail(own.ocp, source));
    if (settings_.is_quadratic && end == End::kCut) {
      // The first local model is then the problem itself, and needs next to no damping.
      assign(team_, plan_.damping_factor, 1e-4);
      planner_.improve_to_own_end();
      return is_verified();
    }
    // What counts as stalled depends on the cost, which may fall far below the guess's.
    for (double size = kInfinity; task_.size_of(cost()) < size / 2;) {
      size = task_.size_of(cost());
      descend(planner_, kStalledPass * size);
      if (!is_verified()) planner_.nonlinear.retime(plan_.length - 1, plan_.length - 1);
    }
    return is_verified();
  }

  /// The planner takes a stored state to be safe, but nothing has yet shown the target to be.
  DRMPC_KERNEL bool is_target_safe() const {
    const Path end{plan_.points + (plan_.length - 2) * width(), width(), 2,
                   step_ + plan_.length - 2};
    return keeps_constraints(controller_.model(), user_, end);
  }

  const LmpcController<T>& controller_;
  const double* point_;
  int step_;
  const Lmpc& task_ = controller_.problem;
  const Interface& user_ = *task_.user;
  const PredictiveSettings& settings_ = *task_.policy.predictive;
  const RecedingMemory& memory_ = controller_.memory.receding;
  Plan plan_{memory_.points, memory_.cost_to_go, 1, 0, 0};
  int target_length_ = 1;
  /// The one stored state.
  TerminalSet target_{
      memory_.target, memory_.target + width(), &target_length_, nullptr, {}, 0, nullptr, nullptr,
      nullptr};
  Planner<T> planner_{*memory_.problem,
                      controller_.ambiguity_sets(),
                      target_,
                      controller_.memory.planner,
                      plan_,
                      {controller_.stream(Purpose::kSearch)}};
  T team_{};
};

}  // namespace drmpc
