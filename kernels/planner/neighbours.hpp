// One search round an obstacle answers for the safe states that lie close to its candidate, as the
// same step of similar trajectories does. They have the same ways round, and the solve of each way
// bounds their cost by that way too.
#pragma once

#include "kernels/planner/screen.hpp"

namespace drmpc {

template <Team T>
DRMPC_KERNEL void forget_ways(T team, const Planning& planning) {
  for_packs(team, *planning.safe.count,
            [&](int first) { team.store(planning.work.by_best_way + first, kInfinity); });
}

/// Records a way round, which polishing might yet make cheaper by `allowance`.
template <Team T>
DRMPC_STAGE void note_way(T team, const Planning& planning, Candidate searched,
                          const LeastDistance& qp, double allowance) {
  double* best = planning.work.by_best_way;
  for_shared_bounds(team, planning, searched, qp, [&](int first, Real<T> bound) {
    team.store(best + first, lesser(bound - allowance, team.load(best + first)));
  });
}

/// Raises the neighbours' bounds to their cost by the best way. The search covered departures up to
/// a |z|^2 of `budget`, and a neighbour is a safe state that takes a small share of that to reach.
template <Team T>
DRMPC_STAGE void answer_for_neighbours(T team, const Planning& planning, Candidate searched,
                                       double budget) {
  constexpr double kShare = 0.25;
  const Workspace& work = planning.work;
  const SafeStates& safe = planning.safe;
  const double cutoff = planning.cutoff();
  for_packs(team, *safe.count, [&](int first) {
    const Real<T> bound = team.load(work.bound + first);
    if (!team.any(bound < cutoff)) return;
    Real<T> squared = 0.0;
    for (int i = 0; i < planning.problem.states; ++i) {
      const double* terms = safe.terms + i * safe.stride;
      const Real<T> gap = team.load(terms + first) - terms[searched.index];
      squared = mul_add(gap, gap, squared);
    }
    const Real<T> raised = greater(team.load(work.by_best_way + first), bound);
    team.store(work.bound + first, select(squared < kShare * budget, raised, bound));
  });
}

}  // namespace drmpc
