// Receding-horizon MPC, with a terminal cost V in place of a safe set:
//
//   min  sum_{k < K} l(x_k, u_k) + V(x_K),   within the limits and the risk constraint.
//
// It has no guarantee of feasibility. When it can verify no plan, it applies the one that violates
// the constraints least, and counts a fallback.
//
// The horizon is cut at the end of a duration. Where V is only a rough guide (see
// `PredictiveSettings::seeks_arrival`), a plan that can end the task within the horizon does so.
//
// The search is local. So for a problem that is not quadratic, it also starts from random inputs,
// at the first step and whenever progress stalls.
//
// With `offset_free`, the model has a constant disturbance d on each state, x+ = f(x, u) + d, which
// is estimated from the prediction errors; see host/lower/offset_free.hpp.
#pragma once

#include "kernels/policy/predictive/receding_search.hpp"
#include "kernels/policy/stepwise.hpp"

namespace drmpc {

template <Team T>
struct MpcRule : RuleBase<T> {
  using RuleBase<T>::controller, RuleBase<T>::task, RuleBase<T>::point, RuleBase<T>::kept;

  DRMPC_KERNEL Decision choose(int step) const {
    if (settings().disturbance > 0 && step > 0) estimate_disturbance(step);
    auto&& search = shared(T{}, [&] { return RecedingSearch<T>(controller, point, step); });
    const int duration = task.user->duration;
    const int steps = duration > 0 ? lesser(task.lookahead(), duration - step) : task.lookahead();
    const TerminalCondition& end = task.terminal_condition;
    const bool is_due =
        step + steps == duration || (end.deadline > 0 && step + steps >= end.deadline);
    const double last_cost = kept[kPlanCost];
    if (!((kept[kPlanArrives] != 0 || step + steps == duration) &&
          go_on_to_arrive(search, step, steps))) {
      const bool seeks_arrival = is_due || settings().seeks_arrival;
      search.guess_from(last_plan(1), steps);
      const bool is_verified = search.try_plan(End::kCut) || search.violate_least();
      keep(search, is_verified, false);
      if (!is_verified && task.prediction.horizon > 0) evade(search, step, steps);
      if (seeks_arrival) try_to_arrive(search, step);
      for (int k = 0, count = restarts(step, last_cost); k < count && kept[kPlanArrives] == 0; ++k)
        restart(search, step, steps, k, seeks_arrival);
    }
    const Path plan = last_plan(0);
    copy(T{}, plan.points + task.states, task.user->inputs, point + task.states);
    const bool is_verified = kept[kPlanIsVerified] != 0;
    return {step,
            point,
            is_verified ? plan.points + task.width() : nullptr,
            plan,
            kept[kPlanCost],
            {task.least_cost, false},
            !is_verified || (is_due && kept[kPlanArrives] == 0) || end.misses_deadline(step + 1),
            false};
  }

 private:
  using Search = RecedingSearch<T>;

  DRMPC_KERNEL const PredictiveSettings& settings() const { return *task.policy.predictive; }

  /// The plan that was last kept, without its first `dropped` steps. It may be empty.
  DRMPC_KERNEL Path last_plan(int dropped) const {
    const auto steps = static_cast<int>(kept[kPlanSteps]);
    return {kept + kRecedingFields + dropped * task.width(), task.width(),
            steps > 0 ? steps + 1 - dropped : 0};
  }

  DRMPC_STAGE void keep(Path path, double cost, bool is_verified, bool arrives) const {
    copy(T{}, path.points, path.count * path.stride, kept + kRecedingFields);
    once(T{}, [&] {
      kept[kPlanSteps] = path.count - 1;
      kept[kPlanArrives] = arrives ? 1 : 0;
      kept[kPlanIsVerified] = is_verified ? 1 : 0;
      kept[kPlanCost] = cost;
    });
  }

  /// The verifier ends even a cut plan where it meets the goal.
  DRMPC_KERNEL void keep(const Search& search, bool is_verified, bool arrives) const {
    const Path path = search.path();
    const double flag = path.points[(path.count - 1) * path.stride + task.terminal_condition.flag];
    keep(path, search.cost(), is_verified, is_verified && (arrives || flag == 1));
  }

  DRMPC_KERNEL End end_of_task() const {
    return task.measured_states > 0 && settings().clock == 0 ? End::kTarget : End::kFinish;
  }

  /// The mean of the prediction errors so far, which forgets the old ones slowly.
  DRMPC_STAGE void estimate_disturbance(int step) const {
    constexpr double kLeastGain = 0.2;
    const double gain = greater(1.0 / step, kLeastGain);
    const int states = task.user->states;
    double* estimate = point + settings().disturbance;
    for_each(T{}, states, [&](int i) {
      const double error = point[i] - controller.knowledge.state.expected[i];
      estimate[i] += gain * (error - task.turns_in(i, error));
    });
    if (settings().next_centre.length == 0) return;
    const LaneArray<T> lanes = controller.model().load_points({point, task.width(), 1}, 0);
    const double* centre = run(settings().next_centre, lanes).of_lane(0);
    for_each(T{}, states, [&](int i) { estimate[states + i] = centre[i * T::width]; });
  }

  /// Plans to the end of the task again, from the last plan. Near the end, that may take a detour
  /// to remove a tiny error, so the last plan's inputs are kept if they arrive for less. Returns
  /// false if neither arrives.
  DRMPC_STAGE bool go_on_to_arrive(Search& search, int step, int most) const {
    const Path rest = last_plan(1);
    const int steps = task.user->duration > 0 ? most : rest.count - 1;
    if (steps < 1) return false;
    search.guess_from(rest, steps);
    const bool is_planned = search.try_plan(end_of_task());
    const Evaluator<T>& model = controller.model();
    const RecedingMemory& memory = controller.memory.receding;
    if (task.user->duration == 0 && (!is_planned || search.path().count > rest.count)) {
      copy(T{}, point, task.states, memory.coasting);
      simulate(model, *task.user, memory.coasting, steps, [&](double* own, int t) {
        for (int i = task.states; i < task.width(); ++i) own[i] = rest.points[t * rest.stride + i];
      });
      const Path path =
          until_arrival(model, task, {memory.coasting, task.width(), steps + 1, step});
      double* costs = controller.memory.planner.trial.cost_to_go;
      const double to_beat =
          is_planned ? cost_to_arrive(model, task, search.path(), costs) : kInfinity;
      const double cost = cost_to_arrive(model, task, path, costs);
      if (cost < to_beat && keeps_constraints(model, *task.user, path)) {
        keep(path, cost, true, true);
        return true;
      }
    }
    if (is_planned) keep(search, true, true);
    return is_planned;
  }

  /// Tries to bend the search's last result to the end of the task.
  DRMPC_STAGE void try_to_arrive(Search& search, int step) const {
    const int steps = search.path().count - 1;
    const int most = task.terminal_condition.steps_left(step);
    if (kept[kPlanArrives] != 0) return;
    if (steps > most) search.guess_from(last_plan(0), most);
    if (search.try_plan(end_of_task())) keep(search, true, true);
  }

  /// For a state from which no plan was verified among predicted obstacles. It first tries a fan of
  /// other guesses. It then gives up the margins of the far look-aheads before those of the near
  /// ones, since there will be time to react to a far error. Such a plan is still a fallback.
  DRMPC_STAGE void evade(Search& search, int step, int steps) const {
    constexpr int kFan = 6;
    constexpr int kFirstGuess = 16;  // After those of the restarts.
    const int horizon = task.prediction.horizon;
    bool is_found = false;
    for (int furthest = horizon; furthest > 0 && !is_found; furthest /= 2) {
      this->predictor().constrain(step, furthest);
      for (int k = furthest == horizon ? 0 : -1; k < kFan; ++k) {
        k < 0 ? search.guess_from(last_plan(0), steps)
              : search.guess_at_random(steps, kFirstGuess + k);
        if (!search.try_plan(End::kCut) || (is_found && search.cost() >= kept[kPlanCost])) continue;
        keep(search, furthest == horizon, false);
        is_found = true;
      }
    }
    if (!is_found) {
      search.guess_from(last_plan(0), steps);
      search.violate_least();
      keep(search, false, false);
    }
    this->predictor().constrain(step, horizon);
    search.guess_from(last_plan(0), steps);
  }

  /// How many random guesses to try. A controller that stays stalled tries ever less often.
  DRMPC_STAGE int restarts(int step, double last_cost) const {
    constexpr int kAtFirstStep = 4;
    constexpr double kProgress = 0.01;  // Of the cost, in a step.
    if (settings().is_quadratic) return 0;
    if (step == 0) return kAtFirstStep;
    const bool stalls = task.user->duration == 0 && kept[kPlanCost] > (1 - kProgress) * last_cost &&
                        *controller.knowledge.state.arrival == Arrival::kRunning;
    const int stalled = stalls ? static_cast<int>(kept[kStalledSteps]) + 1 : 0;
    assign(T{}, kept[kStalledSteps], stalled);
    return stalls && (stalled & (stalled - 1)) == 0 ? lesser(stalled, 2 * kAtFirstStep) : 0;
  }

  DRMPC_STAGE void restart(Search& search, int step, int steps, int number,
                           bool seeks_arrival) const {
    search.guess_at_random(steps, number);
    if (!search.try_plan(End::kCut)) return;
    if (kept[kPlanIsVerified] == 0 || search.cost() < kept[kPlanCost]) keep(search, true, false);
    if (seeks_arrival) try_to_arrive(search, step);
  }
};

}  // namespace drmpc
