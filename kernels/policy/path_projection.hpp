// Projects the state of a plant that has strayed onto its plan, or onto a stored trajectory.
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

  /// How far a point is from being the one to go on from. Among obstacles that is mostly a matter
  /// of place, so the robots' positions count in the engine's units too.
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

  /// What is left of a plan from its nearest point, taken to begin at the same step.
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

  /// Takes the plan up at its nearest point. The plant may have fallen behind all of that, and then
  /// takes up the stored trajectory `j`, which must not be written to.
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

  /// A plant may wait for ever for a plan that is taken up anew at each step. So when that gets it
  /// no further, the plan runs on by itself for a while. It is for one thread.
  DRMPC_INLINE void rejoin(RecoveryState& recovery, const SafeSet& set, int j) const {
    const int left = recovery.plan.length;
    if (left == 1 || recovery.idle_steps >= RecoveryState::kPatience + kFewestTrackedSteps)
      recovery.idle_steps = 0;
    if (!recovery.is_led()) take_up(recovery.plan, set, j);
    recovery.idle_steps = recovery.plan.length < left ? 0 : recovery.idle_steps + 1;
  }
};

}  // namespace drmpc
