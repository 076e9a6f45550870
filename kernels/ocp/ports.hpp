// The values that pass from a policy to the world, and the rules of the task that both apply. A
// policy and the world communicate only through these.
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/task.hpp"

namespace drmpc {

/// What a policy concludes from the state that it has measured.
enum class Arrival : std::uint8_t {
  kRunning,
  kArrived,
  kMissedGoal,  ///< The task's duration is over, and the state is outside its goal.
};

/// A policy's answer at one step.
struct Decision {
  int step;
  const double* point;  ///< The measured state, followed by the input to apply.
  /// The state that the policy's plan has next; null if it has no plan.
  const double* planned_next;
  Path path;    ///< What the policy predicts from this step on.
  double cost;  ///< Its predicted cost to go; NaN if it predicts none.
  Proof proof;
  bool is_fallback;  ///< Whether the policy sought a verified plan, and found none.
  bool has_lost_a_plan;
};

/// Stands for the measurement of a plant that follows each plan exactly.
struct PlannedState {};

/// Loads the run of a path's points that begins at `first`, followed by the time.
template <Team T>
DRMPC_KERNEL LaneArray<T> load_with_time(const Evaluator<T>& model, Path path, int first) {
  const LaneArray<T> lanes = model.load_points(path, first);
  lanes.set(path.stride, lane_index(model.team, path.time + first));
  return lanes;
}

/// By how much a point misses the task's goal at `step`. At most 0 is within it.
template <Team T>
DRMPC_KERNEL double goal_miss(const Evaluator<T>& model, const Task& task, const double* point,
                              int step) {
  const LaneArray<T> lanes = model.load_points({point, task.width(), 1}, 0);
  lanes.set(task.width(), 1.0 * step);
  return T::lowest(lesser(run(task.user->misses_goal, lanes)[0], kInfinity));
}

/// Whether a measured point ends the task. The real state may be `sensor_reach` from it.
template <Team T>
DRMPC_KERNEL Arrival arrival_at(const Evaluator<T>& model, const Task& task, const double* point,
                                int step, double sensor_reach = 0) {
  const bool is_timed = task.user->duration > 0;
  if (step < task.first_possible_end()) return Arrival::kRunning;
  const bool is_there = task.measured_states > 0 ? task.is_within_tolerance(point, sensor_reach)
                                                 : goal_miss(model, task, point, step) <= 0;
  if (is_there) return Arrival::kArrived;
  return is_timed ? Arrival::kMissedGoal : Arrival::kRunning;
}

/// The cost of the `count` points that a plant went through. This also marks the last point as the
/// end of the trajectory, where no input is applied.
template <Team T>
DRMPC_STAGE double driven_cost(const Evaluator<T>& model, const Task& task, double* points,
                               int count) {
  const T team;
  const int width = task.width();
  double* last = points + (count - 1) * width;
  for_each(team, task.inputs, [&](int j) {
    last[task.states + j] = task.states + j == task.terminal_condition.flag ? 1 : 0;
  });
  // No input follows the last state, so none changes there. The inputs that are remembered for
  // their changes are the first of the added states.
  for_each(team, task.user->remembered_inputs, [&](int k) { last[task.user->states + k] = 0; });
  double* costs = model.memory.per_step;
  double sum = 0;
  const int charged = task.terminal_condition.finishes() ? count : count - 1;
  for (int first = 0; first < charged; first += task.max_length - 1) {
    const Path part{points + first * width, width, lesser(charged - first, task.max_length - 1)};
    for_packs(team, part.count,
              [&](int t) { team.store(costs + t, task.stage_cost(model.load_points(part, t))); });
    for (int t = part.count - 1; t >= 0; --t) sum += costs[t];
  }
  return sum;
}

}  // namespace drmpc
