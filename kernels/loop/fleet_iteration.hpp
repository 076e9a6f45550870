// The members of `Iteration`, for a fleet. At each step its agents act in turn, and each tells the
// others of a new path at once. They all meet the same w.
#pragma once

#include "kernels/loop/iteration.hpp"
#include "kernels/policy/agent.hpp"

namespace drmpc {

template <Team T>
struct FleetIteration {
  /// The agents side by side. Its controller gives only sizes and indices.
  const Iteration<T>& whole;
  const Fleet& fleet;
  const FleetRecord& record;
  const TeamMemory* kinds;
  const Lmpc& sizes = whole.controller.problem;
  int iteration = whole.controller.iteration;
  int sources = whole.world.source_count;
  bool has_plants = sizes.user != nullptr;
  T team{};

  DRMPC_STAGE void begin_sequence() const {
    for (int a = 0; a < fleet.count; ++a) agent(a).begin_sequence(fleet.agents[a].initial_samples);
  }

  /// All the agents begin with their parts of the cheapest joint run that is still safe.
  DRMPC_STAGE void prepare() const {
    const int run = cheapest_joint_run(sizes, iteration, fleet.count, [&](int a, int j) {
      return safe_set(a).stored_cost(sizes, j);
    });
    for (int a = 0; a < fleet.count; ++a) {
      const Iteration<T>& own = agent(a);
      own.controller.compute_terms(sizes.first_new_trajectory(iteration));
      own.prepare(run);
      once(team, [&] {
        record.plans[a] = own.controller.first_plan();
        record.standings[a] = Standing::kGoesOn;
      });
      record.announced.announce(team, a,
                                whole_path(own.controller.problem, record.plans[a], fleet.axes));
    }
    record_joint_start();
  }

  /// Returns false if it paused.
  template <class MustPause>
  DRMPC_KERNEL bool drive(MustPause must_pause) const {
    if (has_plants) return run_closed_loop(team, InTurn<true>{*this}, must_pause);
    return run_closed_loop(team, InTurn<false>{*this}, must_pause);
  }

  DRMPC_STAGE void finish() const {
    for (int a = 0; a < fleet.count; ++a) end_run(a);
    const Path all = side_by_side();
    const int steps = has_plants ? all.count - 1 : record.turn->step;
    once(team, [&] { add_up_runs(steps); });
    whole.score_risk(all, steps);
    for_each(team, all.count * sources, [&](int entry) { record.pooled[entry] = -1; });
    for (int a = 0; a < fleet.count; ++a) {
      const Iteration<T>& own = agent(a);
      const Path path{all.points + fleet.agents[a].first_state, all.stride, all.count};
      own.score_risk(path, steps);
      if (own.world.metric_count > 0) own.score_metrics(steps);
      sense(own, fleet.agents[a].sensed, path);
      if (whole.outcome().status == Status::kAborted)
        assign(team, own.outcome().status, Status::kAborted);
    }
    for (int a = 0; a < fleet.count; ++a) {
      const Iteration<T>& own = agent(a);
      // A w that several have seen is one sample. Their initial samples are all different.
      if (fleet.shares_samples && iteration == 1 && sizes.updates_samples)
        copy(team, whole.record().counts, sizes.all_support,
             own.controller.knowledge.samples.counts);
      own.learn(fleet.shares_samples ? record.pooled : own.observed(), all.count);
    }
    once(team, [&] { add_up_scores(); });
    for_each(team, whole.world.metric_count, [&](int m) { whole.metrics()[m] = joint_metric(m); });
  }

 private:
  /// The agents as the `Robots` of `run_closed_loop`.
  template <bool HasPlants>
  struct InTurn {
    const FleetIteration& all;

    DRMPC_KERNEL int count() const { return all.fleet.count; }
    DRMPC_KERNEL int turn() const { return all.record.turn->agent; }
    DRMPC_KERNEL bool has_stopped(int a) const {
      return all.record.standings[a] == Standing::kStopped;
    }
    DRMPC_KERNEL void note(int a, Standing standing) const {
      if (standing == Standing::kStopped) assign(T{}, all.record.standings[a], standing);
    }
    DRMPC_KERNEL void pass_turn() const {
      Turn& now = *all.record.turn;
      once(T{}, [&] {
        now = now.agent + 1 == count() ? Turn{now.step + 1, 0} : Turn{now.step, now.agent + 1};
      });
    }

    template <class Body>
    DRMPC_KERNEL void visit(int a, Body body) const {
      const Iteration<T>& own = all.agent(a);
      const Lmpc& longest = all.fleet.agents[a].longest;
      const auto step_record = [&] { return own.step_record(); };
      if constexpr (HasPlants) {
        using Own = AgentPolicy<T, RecoveryPolicy<T>>;
        const Own& policy = shared(T{}, [&] {
          return Own{RecoveryPolicy<T>(own.controller), longest, all.record.announced, a};
        });
        body(policy, own.plant(), step_record);
      } else {
        body(
            AgentPolicy<T, NominalPolicy<T, false>>{
                {own.controller, all.record.plans[a]}, longest, all.record.announced, a},
            PerfectPlant{}, step_record);
      }
    }
  };

  /// Agent `a`'s iteration. The object lasts until the next call.
  DRMPC_KERNEL decltype(auto) agent(int a) const {
    return shared(team, [&] {
      return iteration_of<T>(fleet.agents[a].usual, whole.world.agents[a], record.agents[a],
                             kinds[fleet.agents[a].kind], whole.controller.number, iteration, a);
    });
  }

  DRMPC_KERNEL const SafeSet& safe_set(int a) const { return record.agents[a].knowledge.safe_set; }
  DRMPC_KERNEL Outcome& outcome_of(int a, int which) const {
    return record.agents[a].record.outcomes[which - 1];
  }
  DRMPC_KERNEL Path driven(int a) const {
    return driven_path(fleet.agents[a].usual, record.agents[a], iteration);
  }

  /// Records the agents' total samples, their least radii, and the number of joint runs that are
  /// safe.
  DRMPC_KERNEL void record_joint_start() const {
    const std::ptrdiff_t row = std::ptrdiff_t{iteration - 1} * sizes.all_support;
    for_each(team, sizes.all_support, [&](int l) {
      std::int64_t& sum = whole.record().counts[row + l] = 0;
      for (int a = 0; a < fleet.count; ++a) sum += record.agents[a].record.counts[row + l];
    });
    for_each(team, sources, [&](int s) {
      const int entry = (iteration - 1) * sources + s;
      double& least = whole.record().radii[entry] = kInfinity;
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

  /// Ends agent `a`'s run. Its nominal trajectory is the path that it last announced.
  DRMPC_STAGE void end_run(int a) const {
    const Iteration<T>& own = agent(a);
    if (!has_plants) return own.arrive(record.plans[a]);
    const RecoveryPolicy<T>& policy =
        shared(team, [&] { return RecoveryPolicy<T>(own.controller); });
    assign(team, own.outcome().nan_rollouts, policy.plan().undefined);
    policy.complete();
    score_run(own.plant(), own.outcome());
  }

  /// The states of all the agents' paths. A shorter path waits at its end.
  DRMPC_STAGE Path side_by_side() const {
    int count = 0;
    for (int a = 0; a < fleet.count; ++a) count = greater(count, driven(a).count);
    for (int a = 0; a < fleet.count; ++a) {
      const Path own = driven(a);
      const int states = fleet.agents[a].usual.states;
      double* first = record.states + fleet.agents[a].first_state;
      for_each(team, count, [&](int t) {
        for (int i = 0; i < states; ++i)
          first[t * fleet.states + i] = own.points[lesser(t, own.count - 1) * own.stride + i];
      });
    }
    return {record.states, fleet.states, count};
  }

  /// An agent observes w until it arrives, and only within range. The range is measured with w at
  /// 0, or what the agent sees would depend on w, and its samples would be biased.
  DRMPC_STAGE void sense(const Iteration<T>& own, const ConstraintView* sensed, Path path) const {
    const ScoreMemory& memory = own.memory.score;
    double* gaps = memory.drawn;
    for (int s = 0; s < sources; ++s) {
      for_packs(team, sensed != nullptr ? path.count : 0, [&](int first) {
        const LaneArray<T> gap{memory.g};
        sensed[s].template load<T>(path, first, memory.point);
        sensed[s].scene.template find_gaps<T>(memory.point, gap);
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

  /// Adds up the agents' figures that are known before the risk is scored. Call it on one thread.
  DRMPC_KERNEL void add_up_runs(int steps) const {
    Outcome& sum = whole.outcome();
    sum.steps = steps;
    for (int a = 0; a < fleet.count; ++a) {
      const Outcome& own = outcome_of(a, iteration);
      sum.cost += own.cost;
      sum.safe_set_size += own.safe_set_size;
      sum.lost_plans += own.lost_plans;
      sum.nan_rollouts += own.nan_rollouts;
      sum.fallback_steps += own.fallback_steps;
      if (sum.status == Status::kReached) sum.status = own.status;
      if (!(own.limit_excess > sum.limit_excess)) continue;
      sum.limit_excess = own.limit_excess;
      sum.broken_limit = own.broken_limit;
      sum.broken_limit_index = own.broken_limit_index;
    }
  }

  /// Gives the fleet the risks of its worst agent. Call it on one thread.
  DRMPC_KERNEL void add_up_scores() const {
    Outcome& sum = whole.outcome();
    sum.radius = kInfinity;
    sum.law_in_set = true;
    for (int a = 0; a < fleet.count; ++a) {
      const Outcome& own = outcome_of(a, iteration);
      sum.true_risk = greater(sum.true_risk, own.true_risk);
      sum.unresolved_risk = greater(sum.unresolved_risk, own.unresolved_risk);
      sum.robust_risk = greater(sum.robust_risk, own.robust_risk);
      sum.radius = lesser(sum.radius, own.radius);
      sum.law_in_set = sum.law_in_set && own.law_in_set;
      if (sum.status == Status::kReached) sum.status = own.status;
    }
    if (sum.limit_excess == kInfinity && fleet.count > 1) sum.robot_contact = 1;
    for (int earlier = 1; earlier <= iteration; ++earlier) {
      int& first = whole.record().outcomes[earlier - 1].dropped_after;
      for (int a = 0; a < fleet.count && first == 0; ++a)
        first = outcome_of(a, earlier).dropped_after;
    }
  }

  /// A metric is reduced over the agents as it is over the steps, except that last values are
  /// averaged.
  DRMPC_KERNEL double joint_metric(int m) const {
    const Reduction own = whole.world.agents[0].metrics->rules[m].reduction;
    const int entry = (iteration - 1) * whole.world.metric_count + m;
    return reduce(own == Reduction::kLast ? Reduction::kMean : own, fleet.count,
                  [&](int a) { return record.agents[a].record.metrics[entry]; });
  }
};

}  // namespace drmpc
