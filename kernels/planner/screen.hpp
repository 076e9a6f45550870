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

/// Makes the stored point `source` the entry `entry` of `safe`, and its last.
template <Team T>
DRMPC_KERNEL void set_last_entry(T team, const Planning& planning, const SafeStates& safe,
                                 int entry, int source) {
  const ProblemView& problem = planning.problem;
  const SequenceView& sequence = planning.sequence;
  const Workspace& work = planning.work;
  condense_state(team, problem, work, sequence.points + std::ptrdiff_t{source} * problem.width());
  for_each(team, problem.states,
           [&](int i) { safe.terms[i * safe.stride + entry] = work.column[i]; });
  once(team, [&] {
    safe.cost_to_go[entry] = sequence.cost_to_go[source];
    safe.source[entry] = source;
    *safe.count = entry + 1;
  });
}

/// What the current state means for the terms of a plan's end.
struct Query {
  const double* drift;   ///< The terms that cost nothing to reach.
  const double* centre;  ///< Of the box that the inputs can reach.
  const double* half;
  double own_cost;
};

template <Team T>
DRMPC_KERNEL Query make_query(T team, const Planning& planning) {
  const ProblemView& problem = planning.problem;
  const Condensed& condensed = problem.condensed;
  const Workspace& work = planning.work;
  const int states = problem.states;
  for_each(team, states,
           [&](int i) { work.factors[i] = planning.plan.points[i] - problem.target[i]; });
  combine(team, condensed.from_state, work.factors, states, Stored<T>{condensed.origin},
          work.origin);
  combine(team, condensed.to_query, work.factors, states, Zero<T>{}, work.query);
  double* centre = work.query + states;
  const double* root = centre + states;
  for_each(team, states, [&](int i) {
    constexpr double kRounding = 1e-9;
    work.factors[i] = condensed.reach_half[i] + kRounding * magnitude(centre[i]);
    centre[i] += condensed.reach_centre[i];
  });
  double own_cost = 0;
  for (int i = 0; i < states; ++i) own_cost += root[i] * root[i];
  return {work.query, centre, work.factors, own_cost};
}

/// The cost, with no limits and no risk, of ending where `distance(i, term)` is measured from; or
/// infinity if that is beyond the inputs' reach.
template <Team T, class Distance>
DRMPC_KERNEL Real<T> base_cost(int states, const Query& query, Real<T> cost_to_go,
                               Distance distance) {
  Real<T> base = cost_to_go + query.own_cost;
  Real<T> shortfall = 0.0;
  for (int i = 0; i < states; ++i) {
    const Real<T> gap = distance(i, query.drift[i]);
    base = mul_add(gap, gap, base);
    shortfall = greater(distance(i, query.centre[i]) - query.half[i], shortfall);
  }
  return select(shortfall > 0.0, kInfinity, base);
}

/// Bounds a run of `from`, and unless that rules it out, copies it to the end of the shortlist.
template <Team T>
DRMPC_KERNEL void screen_run(T team, const Planning& planning, const Query& query,
                             const SafeStates& from, int first, int& listed) {
  const Workspace& work = planning.work;
  const SafeStates& to = work.shortlist;
  const int states = planning.problem.states;
  const auto term = [&](int i) { return team.load(from.terms + i * from.stride + first); };
  const Real<T> cost_to_go = team.load(from.cost_to_go + first);
  const Real<T> base = base_cost<T>(states, query, cost_to_go,
                                    [&](int i, double at) { return magnitude(term(i) - at); });
  const Mask<T> open =
      (base < planning.cutoff()) && (lane_index(team, first) < static_cast<double>(*from.count));
  if (!team.any(open)) return;
  for (int i = 0; i < states; ++i) team.store(to.terms + i * to.stride + listed, term(i));
  team.store(to.cost_to_go + listed, cost_to_go);
  team.store(work.base + listed, base);
  team.store(work.bound + listed, select(open, base, kInfinity));
  for_each(team, T::width, [&](int k) { to.source[listed + k] = from.source[first + k]; });
  listed += T::width;
}

/// Makes `planning.safe` a shortlist of the states that may beat the plan, each with a bound.
template <Team T>
DRMPC_STAGE void screen_safe_states(T team, Planning& planning) {
  constexpr int kTogether = T::width > kBlockSize ? T::width : kBlockSize;  // entries
  const SafeIndex& index = planning.sequence.index;
  const Query query = make_query(team, planning);
  const int blocks = planning.has_one_end ? 0 : *index.entries.count / kBlockSize;
  int listed = 0;
  if (planning.has_one_end) screen_run(team, planning, query, planning.work.shortlist, 0, listed);
  for_packs(team, blocks, [&](int first) {
    const Real<T> least = base_cost<T>(
        planning.problem.states, query, team.load(index.cheapest + first), [&](int i, double at) {
          const std::ptrdiff_t side = i * index.block_stride + first;
          return greater(greater(team.load(index.low + side) - at, 0.0),
                         at - team.load(index.high + side));
        });
    const Real<T> block = lane_index(team, first);
    Mask<T> open = (least < planning.cutoff()) && (block < static_cast<double>(blocks));
    while (team.any(open)) {
      const int begin = (first + first_lane(team, open)) * kBlockSize / kTogether * kTogether;
      for (int entry = begin; entry < begin + kTogether; entry += T::width)
        screen_run(team, planning, query, index.entries, entry, listed);
      open = open && (block * kBlockSize >= static_cast<double>(begin + kTogether));
    }
  });
  once(team, [&] { *planning.work.shortlist.count = listed; });
  planning.safe = planning.work.shortlist;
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
/// other under those constraints. Calls `visit(first, bounds)` for each run with an open candidate.
template <Team T, class Visit>
DRMPC_KERNEL void for_shared_bounds(T team, const Planning& planning, Candidate solved,
                                    const LeastDistance& qp, Visit visit) {
  const Workspace& work = planning.work;
  const SafeStates& safe = planning.safe;
  const int states = planning.problem.states;
  const std::ptrdiff_t stride = planning.safe.stride;
  const double* slope = qp.point + planning.problem.condensed.rows;
  const double cutoff = planning.cutoff();
  for_packs(team, *safe.count, [&](int first) {
    const Mask<T> open = team.load(work.bound + first) < cutoff;
    if (!team.any(open)) return;
    Real<T> change = 0.0;
    for (int i = 0; i < states; ++i) {
      const double* terms = safe.terms + i * stride;
      change = mul_add(terms[solved.index] - team.load(terms + first), slope[i], change);
    }
    visit(first, select(open, team.load(work.base + first) + qp.lower_bound(change), kInfinity));
  });
}

/// This settles most safe states, above all the same step of similar trajectories, unsolved.
template <Team T>
DRMPC_STAGE void share_bound(T team, const Planning& planning, Candidate solved,
                             const LeastDistance& qp) {
  double* bound = planning.work.bound;
  for_shared_bounds(team, planning, solved, qp, [&](int first, Real<T> shared) {
    team.store(bound + first, greater(shared, team.load(bound + first)));
  });
}

template <Team T>
DRMPC_STAGE Minimum lowest_bound(T team, const Planning& planning) {
  return find_minimum(team, *planning.safe.count, Stored<T>{planning.work.bound});
}

}  // namespace drmpc
