// Where a plant that has strayed stands, beside its plan and the stored trajectories.
#pragma once

#include "kernels/lmpc/course.hpp"
#include "kernels/lmpc/safe_set.hpp"

namespace drmpc {

struct Whereabouts {
  const Lmpc& problem;
  double* state;

  /// In scales, squared.
  DRMPC_INLINE double distance_to(const double* point) const {
    double sum = 0;
    for (int i = 0; i < problem.steering->user.states; ++i) {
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
    const int step = plan.step;
    while (plan.length > 1) {
      plan.shift(problem.width());
      if (remoteness(plan.points) <= remoteness(nearest.points)) nearest = plan;
    }
    nearest.step = step;
    return nearest;
  }

  /// Takes the plan up at its nearest point. The plant may have fallen behind all of that, and then
  /// takes up the stored trajectory `j`, which must not be written to. It is for one thread.
  DRMPC_INLINE void rejoin(Plan& plan, const SafeSet& set, int j) const {
    constexpr double kMuchNearer = 0.5;
    Plan stored = plan;
    stored.source = static_cast<int>(problem.start_of(j));
    stored.points = set.points + problem.start_of(j) * problem.width();
    stored.cost_to_go = set.cost_to_go + stored.source;
    stored.length = set.lengths[j];
    stored = from_nearest(stored);
    plan = from_nearest(plan);
    if (remoteness(stored.points) < kMuchNearer * remoteness(plan.points)) plan = stored;
    for (int i = 0; i < problem.steering->user.states; ++i)
      state[i] -= problem.turns_in(i, state[i] - plan.points[i]);
  }
};

}  // namespace drmpc
