// A study's unit of work: the controller and the world, for one iteration of one sequence. It has
// three phases, `prepare`, `drive` and `finish`, and a GPU runs each as a kernel of its own.
#pragma once

#include "kernels/loop/sequence.hpp"

namespace drmpc {

template <Team T>
struct ClosedLoop {
  LmpcController<T> controller;
  const World& world;
  const SequenceRecord& record;
  const ScoreMemory& memory;
  T team{};

  DRMPC_KERNEL Outcome& outcome() const { return record.outcomes[controller.iteration - 1]; }
  /// Where this iteration's row begins in an array by step.
  DRMPC_KERNEL std::ptrdiff_t row() const {
    return controller.problem.start_of(controller.iteration - 1);
  }

  /// Before the first iteration: gives the controller its initial samples.
  DRMPC_KERNEL void begin_sequence(int agent = 0, const int* own_counts = nullptr) const {
    controller.reset();
    for (int s = 0; s < world.source_count; ++s) {
      const SourceDraws& draws = world.sources[s].draws;
      controller.observe(s, own_counts != nullptr ? own_counts[s] : draws.initial_samples,
                         [&](int i) { return draws.draw(controller.number, 0, i, agent); });
    }
    controller.learn(0);
  }

  /// The newest trajectories must have their terms.
  DRMPC_KERNEL void prepare(int from = kCheapest) const {
    controller.begin_iteration(from);
    const SafeSet& set = controller.safe_set();
    const int support = controller.problem.all_support;
    const std::ptrdiff_t before = controller.iteration - 1;
    copy(team, controller.knowledge.samples.counts, support, record.counts + before * support);
    for_each(team, world.source_count, [&](int s) {
      record.radii[before * world.source_count + s] = controller.ambiguity_sets()[s].radius;
    });
    once(team, [&] {
      outcome() = {};
      for (int j = 0; j < controller.slot(); ++j) {
        outcome().safe_set_size += set.trajectories[j].stored ? set.lengths[j] : 0;
        outcome().safe_trajectories += set.trajectories[j].stored ? 1 : 0;
      }
    });
  }

  /// On one thread.
  DRMPC_KERNEL void record_plan(int step, double cost, Proof proof, bool has_lost_one) const {
    record.plan_cost[row() + step] = cost;
    record.plan_bound[row() + step] = proof.bound;
    outcome().proven_plans += proof.optimal ? 1 : 0;
    outcome().lost_plans += has_lost_one ? 1 : 0;
  }

  /// Records the plan and applies its first input. The plant is the model, so the next state is the
  /// plan's.
  DRMPC_STAGE void take_step(Plan& plan, Proof proof) const {
    once(team, [&] {
      record_plan(plan.step, plan.cost(), proof, plan.has_lost_one());
      plan.shift(controller.problem.width());
    });
  }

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

  DRMPC_STAGE bool has_arrived(const Plan& plan) const {
    return controller.template has_arrived<
        kSupports<T, Feature::kNonlinear, Feature::kTimedEnd, Feature::kNeighbours>>(plan);
  }

  /// Goes on from `plan`, which begins as the controller's first. Returns false if it is not there
  /// yet, because `must_pause()` held after a step.
  template <class Continuation>
  DRMPC_KERNEL bool drive(Plan& plan, Continuation must_pause) const {
    while (!has_arrived(plan)) {
      take_step(plan, controller.improve_plan(plan));
      if (must_pause()) return false;
    }
    arrive(plan);
    return true;
  }

  /// [step][source]
  DRMPC_KERNEL int* observed() const { return record.observed + row() * world.source_count; }

  /// Draws w for the steps from 1 to `last`, and scores the path. An observation changes nothing
  /// until the iteration ends, so all of them are drawn here.
  DRMPC_STAGE void score(Path path, int last) const {
    const int sources = world.source_count;
    for_each(team, path.count * sources, [&](int entry) {
      const int t = entry / sources;
      observed()[entry] = t >= 1 && t <= last ? world.sources[entry % sources].draws.draw(
                                                    controller.number, controller.iteration, t)
                                              : -1;
    });
    shared(team, [&] {
      return Scorer<T>{controller, world, memory, path, observed()};
    }).score(outcome(), last);
  }

  /// Ends the controller's iteration, with `count` rows like those that were `observed`.
  DRMPC_STAGE void learn(const int* seen, int count) const {
    const Lmpc& problem = controller.problem;
    const int sources = world.source_count;
    for (int s = 0; s < sources; ++s)
      controller.observe(s, count, [&](int t) { return seen[t * sources + s]; });
    controller.end_iteration(outcome().status == Status::kAborted);
    for_each(team, controller.iteration, [&](int j) {
      record.outcomes[j].dropped_after =
          controller.safe_set().trajectories[problem.trajectory_of(j + 1)].dropped_after;
    });
  }

  DRMPC_KERNEL void finish() const {
    const Path path =
        driven_path(controller.problem, record, controller.safe_set(), controller.iteration);
    score(path, outcome().steps);
    learn(observed(), path.count);
  }

  /// With `mpc.refine` this follows, for the problem with the long horizon.
  DRMPC_KERNEL void refine() const {
    const int undefined = controller.refine();
    once(team, [&] { outcome().nan_rollouts += undefined; });
  }
};

template <Team T>
DRMPC_KERNEL ClosedLoop<T> closed_loop(const Simulation& simulation, const SequenceView& sequence,
                                       const TeamMemory& memory, std::uint32_t number,
                                       int iteration) {
  return {{{simulation.problem, sequence.knowledge, memory.controller, number, iteration}},
          simulation.world,
          sequence.record,
          memory.score};
}

}  // namespace drmpc
