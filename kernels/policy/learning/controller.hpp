// Iterative risk-constrained MPC (Zolanvari and Cherukuri). After `reset`, each iteration is
//
//   begin_iteration:  the cheapest stored trajectory is the first plan
//   until has_arrived:  improve_plan, apply its first input, shift it, and observe w
//   complete_trajectory:  the steps that were taken, and the plan that is left
//   end_iteration:  store that, update the ambiguity set, and prune the safe set by it
//
// Studies and drmpc::Controller both run this. All lasting state is in `Knowledge` and the `Plan`,
// so a GPU can run each part as a kernel of its own.
#pragma once

#include "kernels/planner/tracking/fallback.hpp"
#include "kernels/policy/learning/refine.hpp"
#include "kernels/policy/learning/safe_index.hpp"
#include "kernels/policy/prediction/predictor.hpp"
#include "kernels/policy/predictive/settings.hpp"
#include "kernels/policy/recovery_state.hpp"
#include "kernels/policy/samples.hpp"

namespace drmpc {

/// All that a controller keeps from one call to the next.
struct Knowledge {
  SafeSet safe_set;
  Samples samples;
  PolicyState state;
  Sightings sightings;
};

inline Knowledge lay_out_knowledge(const Lmpc& problem, Workspace& memory) {
  return {problem.learns() ? lay_out_safe_set(problem, memory) : SafeSet{},
          lay_out_samples(problem, memory),
          problem.user == nullptr
              ? PolicyState{}
              : PolicyState{memory.take(problem.width()), memory.take(problem.states),
                            memory.take<Arrival>(1), memory.take(1 + problem.policy.kept),
                            memory.take<RecoveryState>(1)},
          lay_out_sightings(problem, problem.prediction, memory)};
}

/// An agent's problem at one step, with its active neighbours as obstacles.
struct NeighbourMemory {
  Lmpc* problem;
  Neighbours* neighbours;
  ConstraintView* further_constraints;
  Obstacle* active;
};

inline NeighbourMemory lay_out_neighbours(const Lmpc& problem, Workspace& memory) {
  if (!problem.is_agent()) return {};
  return {memory.take<Lmpc>(1), memory.take<Neighbours>(1),
          memory.take<ConstraintView>(problem.sources - 1),
          memory.take<Obstacle>(kMostActiveNeighbours)};
}

struct ControllerMemory {
  PlannerMemory planner;
  Terms terms;
  FallbackMemory fallback;
  NeighbourMemory nearby;
  RecedingMemory receding{};
  SamplingMemory sampling{};
  MarginMemory margins{};
};

/// With `refine`, `problem` is the one with the long horizon.
inline ControllerMemory lay_out_controller(const Lmpc& problem, Workspace& memory) {
  if (problem.learns()) {
    return {lay_out_planner(problem, problem.entries(), memory),
            lay_out_terms(problem.condensed, memory),
            problem.user != nullptr ? lay_out_fallback(problem, memory) : FallbackMemory{},
            lay_out_neighbours(problem, memory)};
  }
  ControllerMemory own{};
  own.margins = lay_out_margins(problem.prediction, problem.lanes, memory);
  if (problem.policy.kind == PolicyKind::kMpc) {
    own.planner = lay_out_planner(problem, problem.lanes, memory);
    own.fallback = lay_out_fallback(problem, memory);
    own.receding = lay_out_receding(problem, memory);
    return own;
  }
  own.planner.evaluator = lay_out_evaluator(problem, memory);
  if (problem.policy.kind == PolicyKind::kMppi)
    own.sampling = lay_out_sampling(problem, problem.policy.rollouts, memory);
  return own;
}

/// A controller at one iteration, for any team to run.
struct ControllerView {
  const Lmpc& problem;
  const Knowledge& knowledge;
  const ControllerMemory& memory;
  std::uint32_t number;  ///< The sequence's number. With the seed, it picks the random stream.
  int iteration;         ///< From 1; or 0 before the first.
  const PlannerMemory& planning = memory.planner;  ///< A GPU may have a nearer copy.

  DRMPC_INLINE const SafeSet& safe_set() const { return knowledge.safe_set; }
  DRMPC_INLINE const AmbiguitySet* ambiguity_sets() const { return knowledge.samples.sets; }
  DRMPC_INLINE Stream stream(Purpose purpose) const {
    return {problem.seed, problem.ignores_samples ? 0 : number,
            static_cast<std::uint32_t>(iteration), purpose};
  }
  DRMPC_INLINE PredictionErrors errors() const {
    return {problem.prediction, knowledge.sightings.errors, problem.seen.axes};
  }
  /// The trajectory that this iteration makes.
  DRMPC_INLINE int slot() const { return problem.trajectory_of(iteration); }
  DRMPC_INLINE Plan first_plan() const { return safe_set().as_plan(problem, slot()); }

  template <bool General = true>
  DRMPC_INLINE bool has_arrived(const Plan& plan) const {
    if (General && (plan.length == 1 || problem.measured_states == 0 ||
                    plan.step < problem.terminal_condition.earliest))
      return plan.length == 1;
    // An agent may have to leave its target again, to let another pass.
    for (int t = 1; General && problem.is_agent() && t < plan.length; ++t) {
      if (!problem.is_within_tolerance(plan.points + t * problem.width())) return false;
    }
    return problem.is_within_tolerance<General>(plan.points);
  }
};

template <Team T>
struct LmpcController : ControllerView {
  T team{};

  DRMPC_KERNEL decltype(auto) model() const {
    return shared(team,
                  [&] { return Evaluator<T>{problem, ambiguity_sets(), planning.evaluator}; });
  }

  DRMPC_KERNEL decltype(auto) planner(Plan& plan, Purpose purpose) const {
    const Stream own = stream(purpose);
    return shared(team, [&] {
      return Planner<T>{problem, ambiguity_sets(), safe_set(), planning, plan, {own}};
    });
  }

  /// Forgets all but the initial trajectory. `learn` must follow, after any samples.
  DRMPC_KERNEL void reset() const {
    forget_samples(team, problem, knowledge.samples);
    for_each(team, problem.prediction.count(), [&](int index) {
      errors().reset(index, {problem.seed, number, 0, Purpose::kTraining});
    });
    if (!problem.learns()) return;
    const SafeSet& set = safe_set();
    copy(team, problem.initial_points, problem.initial_length * problem.width(), set.points);
    const int charged = problem.initial_length - (problem.terminal_condition.finishes() ? 0 : 1);
    model().add_up_costs({set.points, problem.width(), charged}, 0, set.cost_to_go);
    once(team, [&] {
      set.lengths[0] = problem.initial_length;
      set.trajectories[0] = {0, 0, 0, 0, true, true};
      *set.indexed = 0;
      *set.lacks_capacity = false;
    });
  }

  /// Adds `count` samples of one source. `seen(i)` is a support point, or -1 for no sample.
  template <class Seen>
  DRMPC_KERNEL void observe(int source, int count, Seen seen) const {
    once(team, [&] {
      for (int i = 0; i < count; ++i) {
        if (const int l = seen(i); l >= 0) add_sample(problem, knowledge.samples, source, l);
      }
    });
  }

  DRMPC_KERNEL void update_ambiguity_sets() const {
    for (int s = 0; s < problem.sources; ++s)
      update_ambiguity_set(team, problem, knowledge.samples, s);
  }

  /// Updates the ambiguity sets and the margins, and prunes the trajectories before `end` by them.
  DRMPC_KERNEL void learn(int end) const {
    update_ambiguity_sets();
    if (!is_planning(problem.policy.kind)) return;
    if (problem.prediction.horizon > 0)
      Margins<T>{errors(), memory.margins, problem.risk_unit}.update();
    const Evaluator<T>& own = model();
    if (kSupports<T, Feature::kFormulaRisk> && problem.constraint.formulas.only_shift) {
      assign(team, knowledge.samples.sets[0].excess,
             own.find_excess({problem.initial_points, problem.width(), problem.initial_length}));
    }
    if (problem.learns()) prune(own, problem, safe_set(), end, iteration);
  }

  /// Computes the terms of the trajectories from `first` on. A GPU instead uses cuBLAS, for many
  /// sequences at once.
  DRMPC_KERNEL void compute_terms(int first) const {
    for (int j = first; j < slot(); ++j)
      SafeIndex<T>{problem, safe_set()}.compute_terms(j, memory.terms);
  }

  DRMPC_KERNEL void begin_iteration(int from = kCheapest) const {
    assert(iteration >= 1 && iteration <= problem.iterations);
    shared(team, [&] { return SafeIndex<T>{problem, safe_set()}; }).update(slot());
    copy_trajectory(team, problem, safe_set(), from, slot());
  }

  /// After `max_steps` there is no more planning, and the last plan is followed to its end.
  DRMPC_KERNEL Proof improve_plan(Plan& plan) const {
    return plan.step < problem.max_steps ? planner(plan, Purpose::kSearch).improve()
                                         : Proof{problem.least_cost, false};
  }

  /// `improve_plan`, compiled once for all its callers.
  DRMPC_STAGE Proof improve(Plan& plan) const { return improve_plan(plan); }

  /// Joins the steps that were taken to the rest of the plan, and returns the trajectory's cost.
  DRMPC_STAGE double complete_trajectory(const Plan& plan) const {
    once(team, [&] {
      safe_set().lengths[slot()] = plan.step + plan.length;
      safe_set().trajectories[slot()].idle_searches = plan.idle_searches;
    });
    return join_steps(model(), plan);
  }

  /// An aborted trajectory is not stored.
  DRMPC_KERNEL void end_iteration(bool aborted) const {
    if (!problem.learns()) return learn(0);
    Trajectory& trajectory = safe_set().trajectories[slot()];
    if (aborted) once(team, [&] { trajectory.dropped_after = iteration; });
    if (!aborted) store(model(), safe_set().path(problem, slot()), trajectory);
    if (problem.is_agent() && problem.refine) {  // It refines in the next iteration.
      once(team, [&] {
        safe_set().lengths[slot() + 1] = 0;
        safe_set().trajectories[slot() + 1] = {};
      });
    }
    learn(slot() + 1);
  }

  /// With `mpc.refine`, this follows `end_iteration`, on the problem with the long horizon. Returns
  /// `Plan::undefined`.
  DRMPC_KERNEL int refine() const { return refine(kCheapest, slot() + 1); }

  /// Makes trajectory `to` a cheaper version of trajectory `from`, or empty if none is found.
  DRMPC_STAGE int refine(int from, int to) const {
    assert(problem.refine);
    copy_trajectory(team, problem, safe_set(), from, to);
    auto&& plan = shared(team, [&] { return safe_set().as_plan(problem, to); });
    auto&& whole = planner(plan, Purpose::kRefinement);
    const bool cheaper = refine_plan(whole);
    once(team, [&] {
      const int length = safe_set().lengths[to] = cheaper ? plan.step + plan.length : 0;
      safe_set().trajectories[to] = {
          0, problem.checked_steps(length), 0, 0, cheaper, cheaper, plan.idle_searches};
    });
    return plan.undefined;
  }
};

}  // namespace drmpc
