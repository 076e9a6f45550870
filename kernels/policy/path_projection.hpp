// Projects the state of a plant that has left its plan onto that plan, or onto a stored trajectory.
#pragma once

#include "kernels/policy/learning/safe_set.hpp"
#include "kernels/policy/recovery_state.hpp"

namespace drmpc {

struct PathProjection {
  const Lmpc& problem;
  double* state;

  /// The squared distance from the state to a point, with each entry in its scale.
  DRMPC_INLINE double distance_to(const double* point) const {
    double sum = 0;
    for (int i = 0; i < problem.user->states; ++i) {
      const double apart = state[i] - point[i];
      const double gap = (apart - problem.turns_in(i, apart)) / problem.scales[i];
      sum += gap * gap;
    }
    return sum;
  }

  /// The measure by which the point to rejoin is chosen. Among obstacles position matters most, so
  /// the robots' positions count a second time, in the kernels' units.
  DRMPC_INLINE double remoteness(const double* point) const {
    const Scene& scene = problem.constraint.scene;
    double sum = distance_to(point);
    for (int r = 0; problem.constraint.read_count > 0 && r < scene.robot_count; ++r) {
      for (int a = 0; a < scene.axes; ++a) {
        const int i = scene.robots[r].position[a];
        sum += (state[i] - point[i]) * (state[i] - point[i]);
      }
    }
    return sum;
  }

  /// The rest of a plan from its point nearest to the state, with its step number unchanged.
  DRMPC_INLINE Plan from_nearest(Plan plan) const {
    Plan nearest = plan;
    double least = remoteness(plan.points);
    const int step = plan.step;
    while (plan.length > 1) {
      plan.shift(problem.width());
      if (const double own = remoteness(plan.points); own <= least) {
        nearest = plan;
        least = own;
      }
    }
    nearest.step = step;
    return nearest;
  }

  /// Resumes the plan at its nearest point. If the stored trajectory `j` is much nearer, as when
  /// the plant has fallen behind the whole plan, the plan becomes that trajectory, and must then
  /// not be written to.
  DRMPC_INLINE void take_up(Plan& plan, const SafeSet& set, int j) const {
    constexpr double kMuchNearer = 0.5;
    Plan stored = plan;
    stored.source = static_cast<int>(problem.start_of(j));
    stored.points = set.points + problem.start_of(j) * problem.width();
    stored.cost_to_go = set.cost_to_go + stored.source;
    stored.length = set.lengths[j];
    stored = from_nearest(stored);
    plan = from_nearest(plan);
    if (remoteness(stored.points) < kMuchNearer * remoteness(plan.points)) plan = stored;
    for (int i = 0; i < problem.user->states; ++i)
      state[i] -= problem.turns_in(i, state[i] - plan.points[i]);
  }

  /// Calls `take_up`, and counts the steps without progress. A plant could stand still for ever if
  /// its plan were projected anew at each step. So after `kPatience` such steps, the plan runs on
  /// ahead for a while. Call it on one thread.
  DRMPC_INLINE void rejoin(RecoveryState& recovery, const SafeSet& set, int j) const {
    const int left = recovery.plan.length;
    if (left == 1 || recovery.idle_steps >= RecoveryState::kPatience + kFewestTrackedSteps)
      recovery.idle_steps = 0;
    if (!recovery.is_led()) take_up(recovery.plan, set, j);
    recovery.idle_steps = recovery.plan.length < left ? 0 : recovery.idle_steps + 1;
  }
};

}  // namespace drmpc
