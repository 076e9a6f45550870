// The phases of `ClosedLoop`, for a fleet. At each step its agents plan in turn, and each tells the
// others its new path at once. They all meet the same w.
#pragma once

#include "kernels/loop/closed_loop.hpp"
#include "kernels/policy/agent.hpp"

namespace drmpc {

template <Team T>
struct FleetLoop {
  const ClosedLoop<T>& whole;  ///< Of the agents side by side. Its controller only numbers it.
  const FleetRecord& record;
  const TeamMemory* kinds;
  const Fleet& fleet = *whole.world.fleet;
  const Lmpc& sizes = whole.controller.problem;
  int iteration = whole.controller.iteration;
  int sources = whole.world.source_count;
  T team{};

  /// It lasts until the next call.
  DRMPC_KERNEL decltype(auto) loop_of(int a) const {
    return shared(team, [&] {
      return closed_loop<T>(fleet.agents[a].usual, record.agents[a], kinds[fleet.agents[a].kind],
                            whole.controller.number, iteration);
    });
  }

  DRMPC_KERNEL const SafeSet& safe_set(int a) const { return record.agents[a].knowledge.safe_set; }
  DRMPC_KERNEL Outcome& outcome_of(int a, int which) const {
    return record.agents[a].record.outcomes[which - 1];
  }

  DRMPC_KERNEL void announce(int a) const {
    record.announced.announce(
        team, a, whole_path(fleet.agents[a].usual.problem, record.plans[a], fleet.axes));
  }

  DRMPC_STAGE void begin_sequence() const {
    for (int a = 0; a < fleet.count; ++a)
      loop_of(a).begin_sequence(a, fleet.agents[a].initial_samples);
  }

  DRMPC_STAGE void prepare() const {
    const int run = cheapest_joint_run(sizes, iteration, fleet.count, [&](int a, int j) {
      return safe_set(a).stored_cost(sizes, j);
    });
    for (int a = 0; a < fleet.count; ++a) {
      const ClosedLoop<T>& own = loop_of(a);
      own.controller.compute_terms(sizes.first_new_trajectory(iteration));
      own.prepare(run);
      once(team, [&] { record.plans[a] = own.controller.first_plan(); });
      announce(a);
    }
    const std::ptrdiff_t row = std::ptrdiff_t{iteration - 1} * sizes.all_support;
    for_each(team, sizes.all_support, [&](int l) {
      std::int64_t& sum = whole.record.counts[row + l] = 0;
      for (int a = 0; a < fleet.count; ++a) sum += record.agents[a].record.counts[row + l];
    });
    for_each(team, sources, [&](int s) {
      const int entry = (iteration - 1) * sources + s;
      double& least = whole.record.radii[entry] = kInfinity;
      for (int a = 0; a < fleet.count; ++a)
        least = lesser(least, record.agents[a].record.radii[entry]);
    });
    once(team, [&] {
      *record.turn = {};
      whole.outcome() = {};
      for (int earlier = 0; earlier < iteration; ++earlier) {
        bool is_safe = true;
        for (int a = 0; a < fleet.count; ++a)
          is_safe =
              is_safe && safe_set(a).trajectories[greater(sizes.trajectory_of(earlier), 0)].stored;
        whole.outcome().safe_trajectories += is_safe ? 1 : 0;
      }
    });
  }

  DRMPC_STAGE void take_turn(int a) const {
    const ClosedLoop<T>& own = loop_of(a);
    Plan& plan = record.plans[a];
    if (own.has_arrived(plan)) {
      own.arrive(plan);
      return;
    }
    const double before = plan.cost();
    shared(team, [&] {
      return Agent<T>{own.controller, fleet.agents[a].longest, record.announced, a, plan};
    }).improve();
    if (plan.cost() < before) announce(a);
    own.take_step(plan, {0, false});
    assign(team, record.turn->has_moved, true);
  }

  /// Returns false if it is not over yet, because `must_pause()` held after a plan.
  template <class Continuation>
  DRMPC_KERNEL bool drive(Continuation must_pause) const {
    Turn& turn = *record.turn;
    for (;;) {
      if (record.plans[turn.agent].step == turn.step) take_turn(turn.agent);
      const bool is_last = turn.agent + 1 == fleet.count;
      if (is_last && !turn.has_moved) return true;
      assign(team, turn,
             is_last ? Turn{turn.step + 1, 0, false}
                     : Turn{turn.step, turn.agent + 1, turn.has_moved});
      if (must_pause()) return false;
    }
  }

  /// The trajectories, of which the shorter wait.
  DRMPC_STAGE Path side_by_side() const {
    const int slot = sizes.trajectory_of(iteration);
    int count = 0;
    for (int a = 0; a < fleet.count; ++a) count = greater(count, safe_set(a).lengths[slot]);
    for (int a = 0; a < fleet.count; ++a) {
      const Lmpc& problem = fleet.agents[a].usual.problem;
      const Path own = safe_set(a).path(problem, slot);
      double* first = record.states + fleet.agents[a].first_state;
      for_each(team, count, [&](int t) {
        for (int i = 0; i < problem.states; ++i)
          first[t * fleet.states + i] = own.points[lesser(t, own.count - 1) * own.stride + i];
      });
    }
    return {record.states, fleet.states, count};
  }

  /// An agent observes w until it arrives, and only within range. That is measured with w at 0, or
  /// what it sees would depend on w, and its samples would be biased.
  DRMPC_STAGE void sense(const ClosedLoop<T>& own, const ConstraintView* sensed, Path path) const {
    double* gaps = own.memory.drawn;
    for (int s = 0; s < sources; ++s) {
      for_packs(team, sensed != nullptr ? path.count : 0, [&](int first) {
        const LaneArray<T> gap{own.memory.g};
        sensed[s].template load<T>(path, first, own.memory.point);
        sensed[s].scene.template find_gaps<T>(own.memory.point, gap);
        team.store(gaps + first, gap[0]);
      });
      for_each(team, path.count, [&](int t) {
        const int entry = t * sources + s;
        const bool sees =
            t <= own.outcome().steps && (sensed == nullptr || gaps[t] <= fleet.sensing_range);
        own.observed()[entry] = sees ? whole.observed()[entry] : -1;
        if (sees) record.pooled[entry] = whole.observed()[entry];
      });
    }
  }

  /// On one thread.
  DRMPC_KERNEL void add_up_agents() const {
    Outcome& sum = whole.outcome();
    sum.radius = kInfinity;
    sum.law_in_set = true;
    for (int a = 0; a < fleet.count; ++a) {
      const Outcome& own = outcome_of(a, iteration);
      sum.cost += own.cost;
      sum.safe_set_size += own.safe_set_size;
      sum.lost_plans += own.lost_plans;
      sum.nan_rollouts += own.nan_rollouts;
      sum.true_risk = greater(sum.true_risk, own.true_risk);
      sum.unresolved_risk = greater(sum.unresolved_risk, own.unresolved_risk);
      sum.robust_risk = greater(sum.robust_risk, own.robust_risk);
      sum.radius = lesser(sum.radius, own.radius);
      sum.law_in_set = sum.law_in_set && own.law_in_set;
      if (sum.status == Status::kReached) sum.status = own.status;
    }
    for (int earlier = 1; earlier <= iteration; ++earlier) {
      int& first = whole.record.outcomes[earlier - 1].dropped_after;
      for (int a = 0; a < fleet.count && first == 0; ++a)
        first = outcome_of(a, earlier).dropped_after;
    }
  }

  DRMPC_STAGE void finish() const {
    const Path all = side_by_side();
    const int steps = record.turn->step;
    assign(team, whole.outcome().steps, steps);
    whole.score(all, steps);
    for_each(team, all.count * sources, [&](int entry) { record.pooled[entry] = -1; });
    for (int a = 0; a < fleet.count; ++a) {
      const ClosedLoop<T>& own = loop_of(a);
      const Path path{all.points + fleet.agents[a].first_state, all.stride, all.count};
      own.score(path, steps);
      sense(own, fleet.agents[a].sensed, path);
      if (whole.outcome().status == Status::kAborted)
        assign(team, own.outcome().status, Status::kAborted);
    }
    for (int a = 0; a < fleet.count; ++a) {
      const ClosedLoop<T>& own = loop_of(a);
      // A w that several have seen is one sample. Their initial samples are all different.
      if (fleet.shares_samples && iteration == 1)
        copy(team, whole.record.counts, sizes.all_support, own.controller.knowledge.samples.counts);
      own.learn(fleet.shares_samples ? record.pooled : own.observed(), all.count);
    }
    once(team, [&] { add_up_agents(); });
  }
};

}  // namespace drmpc
