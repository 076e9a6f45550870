// The only way that a plan is replaced. Nothing here relies on the condensed problem or on the
// search: the limits, risk, dynamics and cost are all evaluated from the model itself.
#pragma once

#include <cstdint>

#include "kernels/planner/plan.hpp"

namespace drmpc {

struct Verdict {
  enum Kind : std::uint8_t {
    kSettled,   ///< It is now the plan, or it is no cheaper.
    kBlocked,   ///< Too risky at `stage`.
    kRejected,  ///< Lost to rounding, or too long to store.
  };

  Kind kind;
  int stage;
};

/// Writes the points from the current state to `candidate` into `Workspace::trial`, with `rows`
/// clamped to their limits.
template <Team T>
DRMPC_STAGE void assemble_trial(T team, const Planning& planning, Candidate candidate,
                                const double* rows) {
  const ProblemView& problem = planning.problem;
  const SequenceView& sequence = planning.sequence;
  double* trial = planning.work.trial;
  copy(team, planning.plan.points, problem.states, trial);
  for_each(team, problem.condensed.rows, [&](int i) {
    trial[problem.states + i] =
        greater(problem.condensed.low[i], lesser(problem.condensed.high[i], rows[i]));
  });
  const std::ptrdiff_t source = sequence.safe.source[candidate.index];
  copy(team, sequence.points + source * problem.width(), problem.width(),
       trial + problem.horizon * problem.width());
}

/// Makes the safe trial the plan, if it follows the dynamics and is cheaper.
template <Team T>
DRMPC_STAGE Verdict::Kind adopt_trial(T team, Planning& planning, int entry) {
  const ProblemView& problem = planning.problem;
  const SequenceView& sequence = planning.sequence;
  const Workspace& work = planning.work;
  Plan& plan = planning.plan;
  const int width = problem.width();
  const int horizon = problem.horizon;
  const int source = sequence.safe.source[entry];
  const int tail =
      sequence.trajectories[source / problem.max_length].length - source % problem.max_length;
  if (horizon + tail > plan.room || !follows_dynamics(team, problem.dynamics, problem.states,
                                                      {work.trial, width, horizon + 1}, work)) {
    return Verdict::kRejected;
  }
  add_up_costs(team, problem.cost, {work.trial, width, horizon}, sequence.cost_to_go[source],
               work.trial_cost, work);
  if (work.trial_cost[0] < plan.cost()) {
    copy(team, work.trial, horizon * width, plan.points);
    copy(team, work.trial_cost, horizon, plan.cost_to_go);
    copy(team, sequence.points + std::ptrdiff_t{source} * width, tail * width,
         plan.points + horizon * width);
    copy(team, sequence.cost_to_go + source, tail, plan.cost_to_go + horizon);
    plan.length = horizon + tail;
  }
  return Verdict::kSettled;
}

/// Verifies the plan with these `rows` that ends at `candidate`, and adopts it if it is cheaper.
template <Team T>
DRMPC_KERNEL Verdict offer_plan(T team, Planning& planning, const Candidate& candidate,
                                const double* rows) {
  assemble_trial(team, planning, candidate, rows);
  const ProblemView& problem = planning.problem;
  const Path inner = inner_states(problem, planning.work.trial + problem.states);
  const int blocked = riskiest_point(team, problem, planning.set, inner, planning.work);
  if (blocked != kAllSafe) return {Verdict::kBlocked, blocked + 1};
  return {adopt_trial(team, planning, candidate.index), 0};
}

}  // namespace drmpc
