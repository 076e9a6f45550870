// The only way that a plan is replaced. Nothing here relies on the condensed problem or on the
// search: the limits, risk, dynamics and cost are all evaluated from the model itself.
#pragma once

#include <cstdint>

#include "kernels/planner/plan.hpp"

namespace drmpc {

struct Verdict {
  enum Kind : std::uint8_t {
    kSettled,     ///< It is now the plan, or it is no cheaper.
    kBlocked,     ///< Too risky at `stage`.
    kRejected,    ///< Off its dynamics, or too long to store.
    kOutOfReach,  ///< No plan within the limits ends there.
  };

  Kind kind;
  int stage;
};

/// The way from a plan's last state to the target.
struct Onward {
  const double* points;
  const double* cost_to_go;
  int length;
  int source;  ///< The stored point at which it begins, unless it is a blend.
};

DRMPC_INLINE Onward stored_onward(const Planning& planning, int source) {
  const SequenceView& sequence = planning.sequence;
  const int room = planning.problem.max_length;
  return {sequence.points + std::ptrdiff_t{source} * planning.problem.width(),
          sequence.cost_to_go + source, sequence.trajectories[source / room].length - source % room,
          source};
}

/// A stored path was checked at its own times. If g varies in time, it and the wait at the target
/// must be checked again at the times when they would follow this plan.
template <Team T>
DRMPC_STAGE bool is_safe_onward(T team, const Planning& planning, int source) {
  const ProblemView& problem = planning.problem;
  if (!problem.constraint.varies_in_time) return true;
  const Onward onward = stored_onward(planning, source);
  const int time = planning.step + problem.horizon;
  return riskiest_step(team, problem, planning.set,
                       {onward.points, problem.width(), onward.length, time},
                       problem.checked_steps(time + onward.length) - time, planning.work)
             .index == kAllSafe;
}

/// Writes the points from the current state to `end` into `Workspace::trial`, with `rows` clamped
/// to their limits.
template <Team T>
DRMPC_STAGE void assemble_trial(T team, const Planning& planning, const double* rows,
                                const double* end) {
  const ProblemView& problem = planning.problem;
  double* trial = planning.work.trial;
  copy(team, planning.plan.points, problem.states, trial);
  for_each(team, problem.condensed.rows, [&](int i) {
    trial[problem.states + i] =
        greater(problem.condensed.low[i], lesser(problem.condensed.high[i], rows[i]));
  });
  copy(team, end, problem.width(), trial + problem.horizon * problem.width());
}

/// Makes the safe trial the plan, if it follows the dynamics and is cheaper.
template <Team T>
DRMPC_STAGE Verdict::Kind adopt_trial(T team, Planning& planning, const Onward& onward) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  Plan& plan = planning.plan;
  const int width = problem.width();
  const int horizon = problem.horizon;
  if (horizon + onward.length > plan.room ||
      !follows_dynamics(team, problem, {work.trial, width, horizon + 1}, work)) {
    return Verdict::kRejected;
  }
  add_up_costs(team, problem, {work.trial, width, horizon}, onward.cost_to_go[0], work.trial_cost,
               work);
  if (!(magnitude(work.trial_cost[0]) < kInfinity)) return Verdict::kRejected;
  if (work.trial_cost[0] < plan.cost()) {
    copy(team, work.trial, horizon * width, plan.points);
    copy(team, work.trial_cost, horizon, plan.cost_to_go);
    copy(team, onward.points, onward.length * width, plan.points + horizon * width);
    copy(team, onward.cost_to_go, onward.length, plan.cost_to_go + horizon);
    plan.length = horizon + onward.length;
    plan.source = onward.source - horizon;
  }
  return Verdict::kSettled;
}

/// Verifies the plan with these `rows` and this safe way on, and adopts it if it is cheaper.
template <Team T>
DRMPC_KERNEL Verdict verify_plan(T team, Planning& planning, const Onward& onward,
                                 const double* rows) {
  assemble_trial(team, planning, rows, onward.points);
  const int blocked = find_blocked(
      team, planning, inner_states(planning, planning.work.trial + planning.problem.states));
  if (blocked != kAllSafe) return {Verdict::kBlocked, blocked + 1};
  return {adopt_trial(team, planning, onward), 0};
}

}  // namespace drmpc
