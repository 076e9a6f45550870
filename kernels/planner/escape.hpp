// The search for a safe plan to a candidate that the risk blocks: depth first over the blocked
// stages, with a branch for each way round that the samples find.
#pragma once

#include "kernels/planner/polish.hpp"
#include "kernels/planner/sample.hpp"

namespace drmpc {

struct Fork {
  LeastDistance qp;  ///< Safe at the stages of the earlier forks, and blocked at `stage`.
  int stage;
  int seeds_left;
};

template <Team T>
DRMPC_STAGE void search_ways_round(T team, Planning& planning, const Blocked& blocked, int stage) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  // Forks past kForks have one branch, so they can all share the last entry and its memory.
  Fork forks[kForks + 1];
  const auto open_fork = [&](int depth, const LeastDistance& qp, int at) {
    const int slot = lesser(depth, kForks);
    forks[slot] = {qp, at, depth < kForks ? problem.effort.seeds : 1};
    sample_seeds(team, planning, qp.point, at, blocked.cutoff(planning) - qp.cost,
                 seeds_of(planning, slot));
  };

  copy(team, blocked.relaxed.point, problem.condensed.rows, work.anchors);
  open_fork(0, blocked.relaxed, stage);
  for (int depth = 0; depth >= 0;) {
    const int slot = lesser(depth, kForks);
    Fork& fork = forks[slot];
    const Seeds seeds = seeds_of(planning, slot);
    if (fork.seeds_left-- == 0 || !anchor_at_next_seed(team, planning, depth, fork.stage, seeds)) {
      depth = slot - 1;
      continue;
    }
    if (fork.seeds_left > 0) discard_covered_seeds(team, planning, fork.stage, seeds);
    LeastDistance qp =
        slot < kForks ? copy_solver(team, problem, work, fork.qp, slot + 1) : fork.qp;
    const Anchored anchored{static_cast<double>(depth)};
    if (solve_within_tangents(team, planning, qp, anchored, blocked.cutoff(planning)) !=
        Solve::kSolved) {
      continue;
    }
    const int next =
        riskiest_point(team, problem, planning.set, inner_states(problem, qp.point), work);
    if (next == kAllSafe) {
      copy(team, qp.point, problem.condensed.rows, work.polished);
      polish(team, planning, blocked, inner_states(problem, work.polished), qp.cost,
             lesser(slot + 1, kForks));
    } else if (depth + 1 < problem.inner_stages()) {
      open_fork(++depth, qp, next + 1);
    }
  }
}

/// Tries the incumbent's own way round first: it is known to be safe, and is often the best.
template <Team T>
DRMPC_KERNEL void escape(T team, Planning& planning, const Blocked& blocked, int stage) {
  const ProblemView& problem = planning.problem;
  for_packs(team, problem.inner_stages(),
            [&](int first) { team.store(planning.work.anchored_at + first, kInfinity); });
  const Path incumbent{planning.plan.points + problem.width(), problem.width(),
                       lesser(problem.inner_stages(), planning.plan.length - 1)};
  polish(team, planning, blocked, incumbent, kInfinity, 1);
  if (blocked.candidate.base + blocked.relaxed.cost < planning.cutoff()) {
    search_ways_round(team, planning, blocked, stage);
  }
}

}  // namespace drmpc
