// One robot's part in one iteration of a sequence: its controller, its world and their record.
// phase_table.hpp gives the order in which the members are called.
#pragma once

#include "kernels/loop/closed_loop.hpp"
#include "kernels/loop/sequence.hpp"
#include "kernels/policy/learning/nominal.hpp"
#include "kernels/policy/list.hpp"
#include "kernels/score/limits.hpp"

namespace drmpc {

template <Team T>
struct Iteration {
  LmpcController<T> controller;
  const World& world;
  const SequenceView& sequence;
  const WorldMemory& memory;
  int agent = 0;
  T team{};

  DRMPC_KERNEL const SequenceRecord& record() const { return sequence.record; }
  DRMPC_KERNEL Outcome& outcome() const { return record().outcomes[controller.iteration - 1]; }
  /// Where this iteration's row begins in an array by step.
  DRMPC_KERNEL std::ptrdiff_t row() const {
    return controller.problem.start_of(controller.iteration - 1);
  }
  DRMPC_KERNEL StepRecord step_record() const {
    return {&outcome(), record().plan_cost + row(), record().plan_bound + row()};
  }
  /// [step][source]
  DRMPC_KERNEL int* observed() const { return record().observed + row() * world.source_count; }
  DRMPC_KERNEL double* metrics() const {
    return record().metrics + (controller.iteration - 1) * world.metric_count;
  }
  DRMPC_KERNEL double* obstacles() const {
    return record().obstacles + row() * controller.problem.seen.size();
  }
  DRMPC_KERNEL Path driven() const {
    return driven_path(controller.problem, sequence, controller.iteration);
  }

  /// The simulated plant. It lasts until the next call.
  DRMPC_KERNEL decltype(auto) plant() const {
    return shared(team, [&] {
      return SimulatedPlant<T>{
          controller.problem,
          {controller.problem, nullptr, memory.plant},
          {*world.plant, controller.number, controller.iteration, agent, record().plant_rows},
          record().runs[controller.iteration - 1],
          record().driven + row() * controller.problem.width(),
          obstacles()};
    });
  }

  /// Before the first iteration, gives the controller its initial samples. An agent has `counts`
  /// of its own for each source.
  DRMPC_KERNEL void begin_sequence(const int* counts = nullptr) const {
    controller.reset();
    give_initial_samples(counts);
    if (controller.problem.prediction.horizon > 0) give_initial_walks();
    controller.learn(0);
  }

  /// Begins the iteration, with stored trajectory `from` as the first plan.
  DRMPC_KERNEL void prepare(int from = kCheapest) const {
    const bool learns = controller.problem.learns();
    if (learns) controller.begin_iteration(from);
    const SafeSet& set = controller.safe_set();
    record_samples();
    once(team, [&] {
      outcome() = {};
      for (int j = 0; learns && j < controller.slot(); ++j) {
        outcome().safe_set_size += set.trajectories[j].stored ? set.lengths[j] : 0;
        outcome().safe_trajectories += set.trajectories[j].stored ? 1 : 0;
      }
    });
    if (world.plant != nullptr) begin_with_plant();
  }

  /// Drives a perfect plant by `plan`, which must begin as the controller's `first_plan`. Returns
  /// false if it paused.
  template <class MustPause>
  DRMPC_KERNEL bool drive(Plan& plan, MustPause must_pause) const {
    const bool is_done =
        drive_alone(NominalPolicy<T>{controller, plan}, PerfectPlant{}, must_pause);
    if (is_done) arrive(plan);
    return is_done;
  }

  /// Drives a simulated plant. Returns false if it paused.
  template <class MustPause>
  DRMPC_KERNEL bool drive_plant(MustPause must_pause) const {
    const SimulatedPlant<T>& real = plant();
    return with_policy(controller,
                       [&](const auto& policy) { return drive_alone(policy, real, must_pause); });
  }

  /// Drives an `ExternalRule` for one step, or for none if the run `begins`, and then measures.
  /// Returns whether the run is over.
  DRMPC_KERNEL bool drive_to_decision(bool begins) const {
    const StepwisePolicy<T, ExternalRule<T>> policy(controller);
    const SimulatedPlant<T>& real = plant();
    if (!begins) drive_alone(policy, real, [] { return true; });
    policy.observe(real.measure());
    return real.judge(policy.arrival()) != Standing::kGoesOn;
  }

  /// Records the end of a perfect plant's run.
  DRMPC_STAGE void arrive(const Plan& plan) const {
    const double cost = controller.complete_trajectory(plan);
    once(team, [&] {
      outcome().cost = cost;
      outcome().steps = plan.step;
      outcome().nan_rollouts = plan.undefined;
      outcome().status =
          plan.step > controller.problem.max_steps ? Status::kStepLimit : Status::kReached;
    });
  }

  /// After a simulated plant's run, the learning controller finishes its nominal trajectory.
  /// Returns false if it paused.
  template <class MustPause>
  DRMPC_KERNEL bool complete_nominal(MustPause must_pause) const {
    const RecoveryPolicy<T>& policy = shared(team, [&] { return RecoveryPolicy<T>(controller); });
    if (!controller.knowledge.state.recovery->is_completing) {
      once(team, [&] {
        outcome().nan_rollouts = policy.plan().undefined;
        controller.knowledge.state.recovery->is_completing = true;
      });
    }
    while (policy.step_nominal()) {
      if (must_pause()) return false;
    }
    policy.complete();
    return true;
  }

  /// Draws w for the steps from 1 to `last`, and scores the risk along the path.
  DRMPC_STAGE void score_risk(Path path, int last) const {
    shared(team, [&] {
      return Scorer<T>{controller.problem,
                       controller.ambiguity_sets(),
                       world,
                       memory.score,
                       path,
                       observed(),
                       controller.number,
                       controller.iteration,
                       obstacles()};
    }).score(outcome(), last);
  }

  /// A plant that ran away has no known trajectory, so its metrics are NaN.
  DRMPC_STAGE void score_metrics(int steps) const {
    if (outcome().limit_excess == kInfinity) {
      for_each(team, world.metric_count, [&](int m) { metrics()[m] = kNan; });
      return;
    }
    shared(team, [&] {
      return MetricScorer<T>{controller.problem,
                             world,
                             memory.metrics,
                             memory.score,
                             driven(),
                             steps,
                             controller.number,
                             controller.iteration,
                             agent,
                             record().plant_rows,
                             obstacles()};
    }).score(metrics());
  }

  /// Ends the controller's iteration. `seen` holds `count` rows of samples, laid out as in
  /// `observed`.
  DRMPC_STAGE void learn(const int* seen, int count) const {
    const Lmpc& problem = controller.problem;
    give_samples(seen, count);
    controller.end_iteration(outcome().status == Status::kAborted);
    for_each(team, problem.learns() ? controller.iteration : 0, [&](int j) {
      record().outcomes[j].dropped_after =
          controller.safe_set().trajectories[problem.trajectory_of(j + 1)].dropped_after;
    });
  }

  DRMPC_KERNEL void finish() const {
    if (world.plant != nullptr) score_run(plant(), outcome());
    const Path path = driven();
    score_risk(path, outcome().steps);
    if (world.metric_count > 0) score_metrics(outcome().steps);
    learn(observed(), path.count);
  }

  /// With `mpc.refine`, this follows `finish`, on the problem with the long horizon.
  DRMPC_KERNEL void refine() const {
    const int undefined = controller.refine();
    once(team, [&] { outcome().nan_rollouts += undefined; });
  }

  /// Takes the place of all the phases, when the record already holds this iteration of another
  /// sequence that made the same plans. Only the samples and the scores are new.
  DRMPC_STAGE void score_same_plans() const {
    if (controller.iteration == 1) {
      forget_samples(team, controller.problem, controller.knowledge.samples);
      give_initial_samples(nullptr);
    }
    controller.update_ambiguity_sets();
    record_samples();
    const Path path = driven();
    score_risk(path, outcome().steps);
    if (world.metric_count > 0) score_metrics(outcome().steps);
    give_samples(observed(), path.count);
  }

 private:
  DRMPC_KERNEL void give_initial_samples(const int* counts) const {
    for (int s = 0; s < world.source_count; ++s) {
      const SourceDraws& draws = world.sources[s].training;
      controller.observe(s, counts != nullptr ? counts[s] : draws.initial_samples,
                         [&](int i) { return draws.draw(controller.number, 0, i, agent); });
    }
  }

  /// Gives the controller as many first runs of each random walk as its source has initial samples.
  DRMPC_STAGE void give_initial_walks() const {
    const int horizon = controller.problem.prediction.horizon;
    const Series series = memory.score.series;
    for (int m = 0; m < world.mover_count && world.movers[m].is_walk(); ++m) {
      const Mover& mover = world.movers[m];
      const TrueSource& source = world.sources[mover.source];
      for (int i = 0; i < source.training.initial_samples; ++i) {
        SeriesDraws<T>{source, source.training, series, controller.number, 0, i * horizon}.draw(
            horizon);
        once(team, [&] {
          controller.errors().add_walk(m, horizon, [&](int k, int axis) {
            return mover.stride(series.value(k), source.components, axis);
          });
        });
      }
    }
  }

  /// A value that is held counts as one sample.
  DRMPC_KERNEL void give_samples(const int* seen, int count) const {
    const int sources = world.source_count;
    for (int s = 0; controller.problem.updates_samples && s < sources; ++s) {
      const TrueSource& source = world.sources_at(controller.iteration)[s];
      const Process* process = source.draws.process;
      const Redraw redraw = process != nullptr ? process->redraw : Redraw::kStep;
      if (redraw == Redraw::kSequence && controller.iteration > source.first_iteration) continue;
      int end = redraw == Redraw::kStep ? count : 1;
      while (end < count && seen[(end - 1) * sources + s] < 0) ++end;
      controller.observe(s, end, [&](int t) { return seen[t * sources + s]; });
    }
  }

  /// Records what the controller knows as the iteration begins.
  DRMPC_KERNEL void record_samples() const {
    const int support = controller.problem.all_support;
    const std::ptrdiff_t before = controller.iteration - 1;
    copy(team, controller.knowledge.samples.counts, support, record().counts + before * support);
    for_each(team, world.source_count, [&](int s) {
      record().radii[before * world.source_count + s] = controller.ambiguity_sets()[s].radius;
    });
  }

  DRMPC_STAGE void begin_with_plant() const {
    with_policy(controller, [](const auto& policy) { policy.begin(); });
    plant().begin();
    if (world.mover_count > 0)
      place_movers(team, controller.problem, world, memory.score.series, controller.number,
                   controller.iteration, obstacles());
  }

  template <class OwnPolicy, class OwnPlant, class MustPause>
  DRMPC_KERNEL bool drive_alone(const OwnPolicy& policy, const OwnPlant& own_plant,
                                MustPause must_pause) const {
    const auto where_to_record = [this] { return step_record(); };
    return run_closed_loop(team,
                           SingleRobot<OwnPolicy, OwnPlant, decltype(where_to_record)>{
                               policy, own_plant, where_to_record},
                           must_pause);
  }
};

template <Team T>
DRMPC_KERNEL Iteration<T> iteration_of(const Lmpc& problem, const World& world,
                                       const SequenceView& sequence, const TeamMemory& memory,
                                       std::uint32_t number, int iteration, int agent = 0) {
  return {{{problem, sequence.knowledge, memory.controller, number, iteration}},
          world,
          sequence,
          memory.world,
          agent};
}

}  // namespace drmpc
