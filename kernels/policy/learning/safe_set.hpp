// The sampled safe set: the initial trajectory, and the later ones that are safe under the current
// ambiguity set. Their states, each with the cost from there on, are the planner's terminal set.
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/plan.hpp"
#include "kernels/policy/learning/problem.hpp"

namespace drmpc {

struct Trajectory {
  /// The points outside [contested_begin, contested_end) are safe for every support point.
  int contested_begin;
  int contested_end;
  int dropped_after;      ///< The iteration after which it first left the safe set; 0 if never.
  int copied_from;        ///< The trajectory that it began as.
  bool stored;            ///< Whether it is in the safe set.
  bool admissible;        ///< Whether it is stored, or with `readmit` may be stored again.
  int idle_searches = 0;  ///< The value of `Plan::idle_searches` with which it ended.
};

struct SafeSet : TerminalSet {
  Trajectory* trajectories;
  double* terms;  ///< [trajectory][max_length][states]
  // For safe_index.hpp. The terminal states may lag behind the trajectories between iterations.
  double* keys;  ///< [entry]: equal for equal states.
  int* buckets;  ///< [bucket]: the newest entry whose key falls in it. The rest follow by `chain`.
  int* chain;    ///< [entry]
  int* indexed;  ///< The trajectories before this one have been entered. 0 forces a rebuild.
  /// [step]: the next free entry in the step's block; a multiple of kBlockSize if it has none.
  int* next_entry;

  DRMPC_INLINE Path path(const Lmpc& problem, int j) const {
    return {points + problem.start_of(j) * problem.width(), problem.width(), lengths[j]};
  }

  /// The cost of trajectory `j`; infinite unless it is stored.
  DRMPC_INLINE double stored_cost(const Lmpc& problem, int j) const {
    return trajectories[j].stored ? cost_to_go[problem.start_of(j)] : kInfinity;
  }

  /// The whole of trajectory `j`, a copy of a stored one, as a plan to improve in place.
  DRMPC_INLINE Plan as_plan(const Lmpc& problem, int j) const {
    const std::ptrdiff_t start = problem.start_of(j);
    const double fraction = problem.nonlinear ? kLocalSaving : kLinearSaving;
    const double price = problem.formula_cost.step_price;
    const double size = problem.size_of(cost_to_go[start]);
    const int copied = trajectories[j].copied_from;
    Plan plan{points + start * problem.width(), cost_to_go + start, lengths[j],
              copied * problem.max_length, price > 0 ? price / 2 : fraction * size};
    plan.familiarity = copied > 0 ? kFamiliarSaving * size : 0;
    plan.idle_searches = trajectories[copied].idle_searches;
    return plan;
  }
};

/// Spare trajectories follow the last one, and hold the plans of a plant that has left the nominal
/// trajectory.
inline constexpr int kSpareTrajectories = 2;

inline SafeSet lay_out_safe_set(const Lmpc& problem, Workspace& memory) {
  const int spare = problem.user != nullptr ? kSpareTrajectories : 0;
  const int count = problem.trajectories_after(problem.iterations) + spare;
  const int points = problem.capacity() + spare * problem.max_length;
  const int most_blocks = problem.entries() / kBlockSize;
  const int blocks = problem.padded(most_blocks + most_blocks / kGroupSize + 1);
  return {{memory.take(points, problem.width()), memory.take(points), memory.take<int>(count),
           memory.take<bool>(1), lay_out_terminal_states(problem.states, problem.entries(), memory),
           blocks, memory.take(blocks, problem.states), memory.take(blocks, problem.states),
           memory.take(blocks)},
          memory.take<Trajectory>(count),
          memory.take(points, problem.states),
          memory.take(problem.entries()),
          memory.take<int>(problem.buckets()),
          memory.take<int>(problem.entries()),
          memory.take<int>(1),
          memory.take<int>(problem.max_length)};
}

/// In place of a trajectory's number: the cheapest that is stored.
inline constexpr int kCheapest = -1;

/// Makes trajectory `slot` a copy of an earlier one.
template <Team T>
DRMPC_STAGE void copy_trajectory(T team, const Lmpc& problem, const SafeSet& set, int from,
                                 int slot) {
  assert(slot > 0 && slot < problem.trajectories_after(problem.iterations));
  const auto cost = [&](int j) { return set.cost_to_go + problem.start_of(j); };
  int chosen = greater(from, 0);
  for (int j = 1; from == kCheapest && j < slot; ++j) {
    if (set.trajectories[j].stored && *cost(j) < *cost(chosen)) chosen = j;
  }
  const Path path = set.path(problem, chosen);
  copy(team, path.points, path.count * path.stride,
       set.points + problem.start_of(slot) * path.stride);
  copy(team, cost(chosen), path.count, cost(slot));
  once(team, [&] {
    set.lengths[slot] = path.count;
    set.trajectories[slot] = {0, 0, 0, chosen, false, false};
  });
}

/// Adds up the costs-to-go of the steps that were taken, which with the rest of the plan make a
/// trajectory. Returns its cost.
template <Team T>
DRMPC_STAGE double join_steps(const Evaluator<T>& model, const Plan& plan) {
  const int width = model.ocp.width();
  model.add_up_costs({plan.points - plan.step * width, width, plan.step}, plan.cost(),
                     plan.cost_to_go - plan.step);
  return plan.cost_to_go[-plan.step];
}

/// Adds a trajectory to the safe set, noting the steps that some distribution could make unsafe.
template <Team T>
DRMPC_STAGE void store(const Evaluator<T>& model, Path path, Trajectory& trajectory) {
  const Ocp& ocp = model.ocp;
  const T team;
  // The samples' mean may come to lie anywhere between the support points.
  const bool all_contested =
      ocp.constraint.varies_in_time || model.sets[0].constraint == RiskConstraint::kNominal;
  int begin = 0;
  int end = all_contested ? ocp.checked_steps(path.count) : 0;
  for (int first = 0; !all_contested && first < path.count - model.lead(); first += T::width) {
    // With an infinite floor, the result is the largest g.
    model.load_reads(path, first);
    const Real<T> highest = model.risk({kInfinity, kInfinity});
    const Mask<T> contested =
        lanes_below(team, first, path.count - model.lead()) && (highest > ocp.delta);
    if (!team.any(contested)) continue;
    if (end == 0) begin = first + first_lane(team, contested);
    end = first + 1 + model.lead() -
          static_cast<int>(team.lowest(select(contested, -team.lane(), kInfinity)));
  }
  once(team, [&] {
    trajectory = {begin, end, 0, trajectory.copied_from, true, true, trajectory.idle_searches};
  });
}

/// Updates which trajectories before `end` are in the safe set. The initial one always is. Any
/// other must be admissible, and safe under the model's ambiguity sets, which are those after
/// `iteration`.
template <Team T>
DRMPC_STAGE void prune(const Evaluator<T>& model, const Lmpc& problem, const SafeSet& set, int end,
                       int iteration) {
  for (int j = 1; j < end; ++j) {
    Trajectory& trajectory = set.trajectories[j];
    if (!trajectory.admissible) continue;
    const Path whole = set.path(problem, j);
    const int begin = trajectory.contested_begin;
    const Path contested{whole.points + begin * whole.stride, whole.stride, whole.count - begin,
                         begin};
    const bool safe = model.is_safe(contested, trajectory.contested_end - begin);
    if (safe == trajectory.stored) continue;
    once(model.team, [&] {
      trajectory.stored = safe;
      trajectory.admissible = problem.readmit;
      if (trajectory.dropped_after == 0) trajectory.dropped_after = iteration;
      if (j < *set.indexed) *set.indexed = 0;
    });
  }
}

}  // namespace drmpc
