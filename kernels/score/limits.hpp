// Scores the run of a simulated plant against the task: its cost, its limits and its goal.
#pragma once

#include "kernels/score/outcome.hpp"
#include "kernels/world/simulator.hpp"

namespace drmpc {

/// The most by which a run broke any limit, that limit's code as in `Excess`, and the goal's miss.
struct WorstExcess {
  double excess;
  int code;
  double goal_miss;
};

DRMPC_INLINE void record_excess(const Task& task, const PlantRun& run, const WorstExcess& worst,
                                Outcome& outcome) {
  const TerminalCondition& end = task.terminal_condition;
  const double delay = end.misses_deadline(run.arrived_at) ? run.arrived_at - end.deadline : 0;
  const bool is_deadline = delay > worst.excess;
  outcome.limit_excess = is_deadline ? delay : 0.0 + worst.excess;
  outcome.broken_limit =
      is_deadline ? Limit::kDeadline : static_cast<Limit>(worst.code % kLimitKinds);
  outcome.broken_limit_index = is_deadline ? 0 : worst.code / kLimitKinds;
  outcome.goal_miss = worst.goal_miss;
}

DRMPC_INLINE void record_end(const PlantRun& run, double cost, Outcome& outcome) {
  outcome.cost = lesser(cost, kInfinity);
  outcome.steps = run.arrived_at;
  outcome.status = run.has_arrived ? Status::kReached : Status::kNotArrived;
  if (run.has_run_away) outcome.limit_excess = outcome.goal_miss = kInfinity;
}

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
  once(team,
       [&] { record_excess(plant.task, plant.progress, {-worst.value, code, miss}, outcome); });
}

/// After the plant's last step.
template <Team T>
DRMPC_STAGE void score_run(const SimulatedPlant<T>& plant, Outcome& outcome) {
  const PlantRun& progress = plant.progress;
  const double cost = driven_cost(plant.model, plant.task, plant.points, progress.steps + 1);
  if (!progress.has_run_away) check_limits(plant, outcome);
  once(T{}, [&] { record_end(progress, cost, outcome); });
}

}  // namespace drmpc
