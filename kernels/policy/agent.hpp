// One controller of a fleet. Its plan is always a whole *path*: the steps taken, the plan, the
// stored trajectory behind it, and the wait at the target for ever. The path is replaced only by a
// cheaper one that is clear of every path that the others have announced. The paths of one
// iteration make a *joint run*. Four guarantees follow.
//
//  - Agents keep their separation. The initial joint run is clear. A replacement is checked against
//    every other path for all time, and taking a step changes no path. So the paths stay clear, and
//    so is each joint run that is stored.
//  - A joint plan always exists, within each agent's limits and risk limit. The initial joint run
//    is safe for every w, and is never dropped. Any other is chosen only if every agent holds its
//    own part safe. From then on, each agent can keep the path that it has.
//  - Every agent arrives. A path is finite, and ends at the target. Nothing obliges an agent to
//    give its path up, and after `max_steps` none does.
//  - An iteration costs no more than any joint run that all agents hold safe. It starts as the
//    cheapest of those, and each agent's cost can only fall.
//
// If g varies in time, a wait is checked against g through `max_steps`, or through the initial
// joint run if that is longer, and every path must end by then.
//
// The search sees only the nearest agents, its *active neighbours*, as moving obstacles. The
// verifier checks all the agents. If another agent blocks a plan, it becomes active too, and the
// search runs again.
#pragma once

#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

/// The cheapest joint run before this iteration's. `cost(agent, trajectory)` is infinite where that
/// agent no longer holds its part safe. No agent ever drops the initial one.
template <class Cost>
DRMPC_KERNEL int cheapest_joint_run(const Lmpc& problem, int iteration, int agents, Cost cost) {
  int best = 0;
  double least = kInfinity;
  for (int earlier = 0; earlier < iteration; ++earlier) {
    const int j = greater(problem.trajectory_of(earlier), 0);
    double sum = 0;
    for (int a = 0; a < agents; ++a) sum += cost(a, j);
    best = sum < least ? j : best;
    least = lesser(sum, least);
  }
  return best;
}

/// The entries of a point that hold an agent's position.
DRMPC_INLINE const int* position_of(const Lmpc& problem) {
  return problem.further_constraints[problem.sources - 2].scene.robots[0].position;
}

/// The steps that were taken, and the plan.
DRMPC_INLINE PositionPath whole_path(const Lmpc& problem, const Plan& plan, int axes) {
  return {{plan.points - plan.step * problem.width(), problem.width(), plan.step + plan.length},
          position_of(problem),
          axes};
}

template <Team T>
struct Agent {
  static constexpr int kSearches = 6;

  const LmpcController<T>& controller;
  const Lmpc& longest;  ///< The problem with the long horizon of `mpc.refine`.
  const AnnouncedPaths& announced;
  int own;  ///< This agent's track among the announced paths.
  Plan& plan;
  const Lmpc& problem = controller.problem;
  const NeighbourMemory& nearby = controller.memory.nearby;
  /// The controller, with its active neighbours as obstacles.
  LmpcController<T> avoiding{{*nearby.problem, controller.knowledge, controller.memory,
                              controller.number, controller.iteration}};
  T team{};

  DRMPC_KERNEL Scene& scene() const {
    return nearby.further_constraints[problem.sources - 2].scene;
  }

  /// Returns false if the neighbour is active already, or too many are.
  DRMPC_KERNEL bool activate(int track) const {
    const int count = scene().obstacle_count;
    bool is_new = track >= 0 && count < kMostActiveNeighbours;
    for (int o = 0; is_new && o < count; ++o)
      is_new = nearby.active[o].track != announced.start_of(track);
    once(team, [&] {
      nearby.neighbours->violating_agent = -1;
      if (!is_new) return;
      nearby.active[count] =
          tracked_ball(announced[track], problem.least_distance + kPassingMargin);
      scene().obstacle_count += 1;
    });
    return is_new;
  }

  /// Makes `avoiding` a controller of `base`, whose active neighbours are those that come near the
  /// plan's next `steps`.
  DRMPC_STAGE void look_around(const Lmpc& base, int steps) const {
    constexpr double kNear = 3;  // times the least distance
    copy(team, base.further_constraints, base.sources - 1, nearby.further_constraints);
    copy_together(team, base, nearby.problem);
    once(team, [&] {
      *nearby.neighbours = {announced, position_of(base), base.least_distance, own, scene().swept};
      nearby.problem->neighbours = nearby.neighbours;
      nearby.problem->further_constraints = nearby.further_constraints;
      scene().obstacles = nearby.active;
    });
    const PositionPath ahead = nearby.neighbours->positions(
        {plan.points, base.width(), lesser(steps + 1, plan.length), plan.step});
    for (int track = -1; scene().obstacle_count < kMostActiveNeighbours - kSearches;) {
      track = announced.next_within(team, track, own, ahead, kNear * base.least_distance,
                                    scene().swept, false);
      if (!activate(track)) return;
    }
  }

  /// Refines this agent's part of the joint run, at the start of the iteration. The result is
  /// stored for the agent's later plans to end on, and is part of no joint run.
  DRMPC_STAGE void refine() const {
    const SafeSet& set = controller.safe_set();
    const int slot = controller.slot();
    const int refined = slot - 1;
    int undefined = plan.undefined;
    look_around(longest, plan.length);
    for (int search = 1;; ++search) {
      undefined += avoiding.refine(set.trajectories[slot].copied_from, refined);
      if (search == kSearches || !activate(nearby.neighbours->violating_agent)) break;
    }
    if (!set.trajectories[refined].stored) return;
    const SafeIndex<T>& index = shared(team, [&] { return SafeIndex<T>{problem, set}; });
    index.compute_terms(refined, controller.memory.terms);
    assign(team, *set.indexed, refined);
    index.update(slot);
    if (!(set.stored_cost(problem, refined) < plan.cost()) ||
        nearby.neighbours->conflict(team, set.path(problem, refined), true) >= 0)
      return;
    copy_trajectory(team, problem, set, refined, slot);
    once(team, [&] {
      plan = controller.first_plan();
      plan.undefined = undefined;
    });
  }

  /// Replaces the plan by the cheapest clear one that the search finds.
  DRMPC_STAGE void improve() const {
    if (problem.refine && plan.step == 0 && controller.iteration > 1 &&
        !controller.safe_set().trajectories[controller.slot() - 1].stored)
      refine();
    look_around(problem, problem.horizon);
    for (int search = 1;; ++search) {
      avoiding.improve(plan);
      if (search == kSearches || !activate(nearby.neighbours->violating_agent)) return;
    }
  }
};

/// Wraps a policy for an agent of a simulated fleet. Before the agent acts, it improves its plan
/// among the others' paths, and tells them of any change at once.
template <Team T, class Inner>
struct AgentPolicy {
  Inner inner;
  const Lmpc& longest;
  const AnnouncedPaths& announced;
  int own;  ///< This agent's track among the announced paths.

  DRMPC_KERNEL void announce() const {
    announced.announce(T{}, own,
                       whole_path(inner.controller.problem, inner.plan(), announced.axes));
  }

  template <class Measurement>
  DRMPC_KERNEL void observe(Measurement measured) const {
    inner.observe(measured);
  }
  DRMPC_KERNEL Arrival arrival() const { return inner.arrival(); }

  DRMPC_KERNEL Decision act() const {
    Plan& plan = inner.plan();
    // Only an agent with a simulated plant goes on acting after its plan has arrived.
    if (inner.controller.problem.user == nullptr || !inner.controller.has_arrived(plan)) {
      const double before = plan.cost();
      shared(T{}, [&] {
        return Agent<T>{inner.controller, longest, announced, own, plan};
      }).improve();
      if (plan.cost() < before) announce();
    }
    return inner.act();
  }
};

}  // namespace drmpc
