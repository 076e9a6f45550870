// Scores the run of a simulated plant against the task: its cost, its limits and its goal.
#pragma once

#include "kernels/score/outcome.hpp"
#include "kernels/world/simulator.hpp"

namespace drmpc {

/// Records the worst broken limit and the miss of the goal. NaN counts as infinite.
template <Team T>
DRMPC_STAGE void check_limits(const SimulatedPlant<T>& plant, Outcome& outcome) {
  const T team;
  const Program& program = plant.draw.plant.excess;
  const int steps = plant.progress.steps;
  const Path path{plant.points, plant.task.width(), steps + 1};
  const auto excess_of = [](Real<T> value) { return lesser(value, kInfinity); };
  const Minimum worst = find_minimum(team, path.count, [&](int first) {
    const LaneArray<T> excess = run(program, load_with_time(plant.model, path, first));
    return -greater(excess_of(excess[kOfState]),
                    where(lanes_below(team, first, steps), excess_of(excess[kOfInput])));
  });
  const auto output_at = [&](int step, int output) {
    const LaneArray<T> lanes =
        plant.model.load_points({path.points + step * path.stride, path.stride, 1}, 0);
    lanes.set(path.stride, 1.0 * step);
    return team.lowest(excess_of(run(program, lanes)[output]));
  };
  const int step = lesser(worst.index, steps);
  const bool is_of_state = output_at(step, kOfState) == -worst.value;
  const auto code = static_cast<int>(output_at(step, (is_of_state ? kOfState : kOfInput) + 1));
  const double miss = output_at(steps, kOfGoal);
  const TerminalCondition& terminal_condition = plant.task.terminal_condition;
  const int arrived_at = plant.progress.arrived_at;
  const double delay =
      terminal_condition.misses_deadline(arrived_at) ? arrived_at - terminal_condition.deadline : 0;
  once(team, [&] {
    const bool is_deadline = delay > -worst.value;
    outcome.limit_excess = is_deadline ? delay : 0.0 - worst.value;
    outcome.broken_limit = is_deadline ? Limit::kDeadline : static_cast<Limit>(code % kLimitKinds);
    outcome.broken_limit_index = is_deadline ? 0 : code / kLimitKinds;
    outcome.goal_miss = miss;
  });
}

/// After the plant's last step.
template <Team T>
DRMPC_STAGE void score_run(const SimulatedPlant<T>& plant, Outcome& outcome) {
  const PlantRun& progress = plant.progress;
  const double cost = driven_cost(plant.model, plant.task, plant.points, progress.steps + 1);
  if (!progress.has_run_away) check_limits(plant, outcome);
  once(T{}, [&] {
    outcome.cost = lesser(cost, kInfinity);
    outcome.steps = progress.arrived_at;
    outcome.status = progress.has_arrived ? Status::kReached : Status::kNotArrived;
    if (progress.has_run_away) outcome.limit_excess = outcome.goal_miss = kInfinity;
  });
}

}  // namespace drmpc
