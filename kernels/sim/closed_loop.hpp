// A study's unit of work: the controller and the world, for one iteration of one sequence. It has
// three phases, `prepare`, `drive` and `learn`, and a GPU runs each as a kernel of its own.
#pragma once

#include "kernels/sim/sequence.hpp"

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
  DRMPC_KERNEL void begin_sequence() const {
    controller.reset();
    controller.observe(world.initial_samples,
                       [&](int i) { return world.draw(controller.number, 0, i); });
    controller.learn(0);
  }

  /// The newest trajectories must have been condensed.
  DRMPC_KERNEL void prepare() const {
    controller.begin_iteration();
    const SafeSet& set = controller.safe_set();
    const int support = world.truth.size;
    copy(team, controller.knowledge.samples.counts, support,
         record.counts + std::ptrdiff_t{controller.iteration - 1} * support);
    once(team, [&] {
      outcome() = {};
      for (int j = 0; j < controller.slot(); ++j) {
        outcome().safe_set_size += set.trajectories[j].stored ? set.lengths[j] : 0;
        outcome().safe_trajectories += set.trajectories[j].stored ? 1 : 0;
      }
    });
  }

  /// Records the plan and applies its first input. The plant is the model, so the next state is the
  /// plan's.
  DRMPC_STAGE void take_step(Plan& plan, Proof proof) const {
    once(team, [&] {
      record.plan_cost[row() + plan.step] = plan.cost();
      record.plan_bound[row() + plan.step] = proof.bound;
      outcome().proven_plans += proof.optimal ? 1 : 0;
      outcome().lost_plans += plan.lost < plan.cost() - kLostSavings * plan.negligible ? 1 : 0;
    });
    plan.shift(controller.problem.width());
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

  DRMPC_KERNEL void drive() const {
    Plan plan = controller.first_plan();
    while (!controller.has_arrived(plan)) take_step(plan, controller.improve_plan(plan));
    arrive(plan);
  }

  /// An observation changes nothing until the iteration ends, so all of them are drawn here.
  DRMPC_KERNEL void learn() const {
    const Lmpc& problem = controller.problem;
    const Path path = controller.safe_set().path(problem, controller.slot());
    int* observed = record.observed + row();
    for_each(team, path.count, [&](int t) {
      observed[t] = t >= 1 && t <= outcome().steps
                        ? world.draw(controller.number, controller.iteration, t)
                        : -1;
    });
    Scorer<T>{controller.model(), world, memory}.score(path, observed, outcome());
    controller.observe(path.count, [&](int t) { return observed[t]; });
    controller.end_iteration(outcome().status == Status::kAborted);
    for_each(team, controller.iteration, [&](int j) {
      record.outcomes[j].dropped_after =
          controller.safe_set().trajectories[problem.trajectory_of(j + 1)].dropped_after;
    });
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
