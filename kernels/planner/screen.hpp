// Lower bounds on the cost of ending at each safe state, a state for each lane.
#pragma once

#include "kernels/planner/least_distance.hpp"
#include "kernels/planner/plan.hpp"

namespace drmpc {

/// Writes the condensed terms of `state` to `Workspace::column`.
template <Team T>
DRMPC_KERNEL void condense_state(T team, const ProblemView& problem, const Workspace& work,
                                 const double* state) {
  for_each(team, problem.states, [&](int i) { work.factors[i] = state[i] - problem.target[i]; });
  combine(team, problem.condensed.to_terms, work.factors, problem.states, Zero<T>{}, work.column);
}

/// Bounds each safe state by its cost with no limits, or rules it out as beyond the inputs' reach.
template <Team T>
DRMPC_STAGE void screen_safe_states(T team, const Planning& planning) {
  const ProblemView& problem = planning.problem;
  const Condensed& condensed = problem.condensed;
  const Workspace& work = planning.work;
  const SafeStates& safe = planning.safe;
  const int states = problem.states;
  const std::ptrdiff_t stride = planning.safe.stride;

  for_each(team, states,
           [&](int i) { work.factors[i] = planning.plan.points[i] - problem.target[i]; });
  combine(team, condensed.from_state, work.factors, states, Stored<T>{condensed.origin},
          work.origin);
  combine(team, condensed.to_query, work.factors, states, Zero<T>{}, work.query);
  const double* drift = work.query;
  double* reach = work.query + states;
  const double* root = reach + states;
  for_each(team, states, [&](int i) {
    constexpr double kRounding = 1e-9;
    work.factors[i] = condensed.reach_half[i] + kRounding * magnitude(reach[i]);
    reach[i] += condensed.reach_centre[i];
  });
  double own_cost = 0;
  for (int i = 0; i < states; ++i) own_cost += root[i] * root[i];

  for_packs(team, safe.extent->count, [&](int first) {
    Real<T> base = team.load(safe.cost_to_go + first) + own_cost;
    Real<T> shortfall = 0.0;
    for (int i = 0; i < states; ++i) {
      const Real<T> term = team.load(safe.terms + i * stride + first);
      const Real<T> gap = term - drift[i];
      base = mul_add(gap, gap, base);
      shortfall = greater(magnitude(term - reach[i]) - work.factors[i], shortfall);
    }
    team.store(work.base + first, base);
    team.store(work.bound + first, select(shortfall > 0.0, kInfinity, base));
  });
}

/// Starts a solve at the candidate's best plan with no limits.
template <Team T>
DRMPC_STAGE LeastDistance start_solve(T team, const Planning& planning, Candidate candidate) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const double* terms = planning.safe.terms + candidate.index;
  const std::ptrdiff_t stride = planning.safe.stride;
  for_each(team, problem.states,
           [&](int i) { work.factors[i] = terms[i * stride] - work.query[i]; });
  const LeastDistance qp = new_solver(problem, work, 0);
  combine(team, problem.condensed.from_terminal, work.factors, problem.states,
          Stored<T>{work.origin}, qp.point);
  return qp;
}

/// All candidates have the same constraint normals, so the multipliers of one solve bound every
/// other. This settles most safe states, above all the same step of similar trajectories, unsolved.
template <Team T>
DRMPC_STAGE void share_bound(T team, const Planning& planning, Candidate solved,
                             const LeastDistance& qp) {
  const Workspace& work = planning.work;
  const SafeStates& safe = planning.safe;
  const int states = planning.problem.states;
  const std::ptrdiff_t stride = planning.safe.stride;
  const double* slope = qp.point + planning.problem.condensed.rows;
  const double cutoff = planning.cutoff();
  for_packs(team, safe.extent->count, [&](int first) {
    const Real<T> old = team.load(work.bound + first);
    const Mask<T> open = old < cutoff;
    if (!team.any(open)) return;
    Real<T> change = 0.0;
    for (int i = 0; i < states; ++i) {
      const double* terms = safe.terms + i * stride;
      change = mul_add(terms[solved.index] - team.load(terms + first), slope[i], change);
    }
    const Real<T> bound = team.load(work.base + first) + qp.lower_bound(change);
    team.store(work.bound + first, select(open, greater(bound, old), old));
  });
}

template <Team T>
DRMPC_STAGE Minimum lowest_bound(T team, const Planning& planning) {
  return find_minimum(team, planning.safe.extent->count, Stored<T>{planning.work.bound});
}

}  // namespace drmpc
