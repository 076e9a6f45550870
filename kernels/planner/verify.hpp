// The only way that a plan is replaced. Nothing here relies on the condensed problem or on the
// search: the limits, risk, dynamics and cost are all evaluated from the model itself.
#pragma once

#include <cstdint>

#include "kernels/planner/plan.hpp"

namespace drmpc {

struct Verdict {
  enum Kind : std::uint8_t {
    kFeasible,  ///< And now the plan, if it was cheaper.
    kBlocked,   ///< Too risky at `stage`.
    kRejected,  ///< Off its dynamics, or too long to store.
  };

  Kind kind;
  int stage;
};

/// Verifies the plan with these `rows` that ends at `candidate`, and adopts it if it is cheaper.
template <Team T>
DRMPC_STAGE Verdict offer_plan(T team, Planning& planning, Candidate candidate,
                               const double* rows) {
  const ProblemView& problem = planning.problem;
  const SequenceView& sequence = planning.sequence;
  const Workspace& work = planning.work;
  Plan& plan = planning.plan;
  const int width = problem.width();
  const int horizon = problem.horizon;
  const std::ptrdiff_t source = sequence.safe.source[candidate.index];
  const double* tail = sequence.points + source * width;
  const int tail_length = sequence.trajectories[source / problem.max_length].length -
                          static_cast<int>(source % problem.max_length);

  double* trial_rows = work.trial + problem.states;
  for_each(team, problem.condensed.rows, [&](int i) {
    trial_rows[i] = greater(problem.condensed.low[i], lesser(problem.condensed.high[i], rows[i]));
  });
  const int blocked =
      riskiest_point(team, problem, planning.set, inner_states(problem, trial_rows), work);
  if (blocked != kAllSafe) return {Verdict::kBlocked, blocked + 1};

  copy(team, plan.points, problem.states, work.trial);
  copy(team, tail, width, work.trial + horizon * width);
  if (horizon + tail_length > plan.room ||
      !follows_dynamics(team, problem.dynamics, problem.states, {work.trial, width, horizon + 1},
                        work)) {
    return {Verdict::kRejected, 0};
  }
  add_up_costs(team, problem.cost, {work.trial, width, horizon}, sequence.cost_to_go[source],
               work.trial_cost, work);
  if (work.trial_cost[0] < plan.cost()) {
    copy(team, work.trial, horizon * width, plan.points);
    copy(team, work.trial_cost, horizon, plan.cost_to_go);
    copy(team, tail, tail_length * width, plan.points + horizon * width);
    copy(team, sequence.cost_to_go + source, tail_length, plan.cost_to_go + horizon);
    plan.length = horizon + tail_length;
  }
  return {Verdict::kFeasible, 0};
}

}  // namespace drmpc
