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

struct Escape {
  Blocked blocked;
  Descent descent;
  /// Forks past kForks have one branch, so they can all share the last entry and its memory.
  Fork forks[kForks + 1];
  int depth;
  LeastDistance branch;  ///< The solve of the branch being tried.
  int next_stage;  ///< Where `branch` is blocked, if a fork is still to be opened there; or 0.

  DRMPC_INLINE int slot() const { return lesser(depth, kForks); }
};

/// The first descent tries the incumbent's own way round: it is safe, and is often the best.
template <Team T>
DRMPC_STAGE void begin_escape(T team, const Planning& planning, Escape& escape) {
  const ProblemView& problem = planning.problem;
  for_packs(team, problem.inner_stages(),
            [&](int first) { team.store(planning.work.anchored_at + first, kInfinity); });
  forget_ways(team, planning);
  copy(team, escape.blocked.relaxed.point, problem.condensed.rows, planning.work.anchors);
  const Path incumbent{planning.plan.points + problem.width(), problem.width(),
                       lesser(problem.inner_stages(), planning.plan.length - 1), planning.step + 1};
  escape.descent = {incumbent, kInfinity, 1};
  escape.depth = -1;
  escape.branch = escape.blocked.relaxed;
  escape.next_stage = escape.blocked.stage;
}

template <Team T>
DRMPC_KERNEL void open_fork(T team, Planning& planning, Escape& escape) {
  ++escape.depth;
  Fork& fork = escape.forks[escape.slot()];
  fork = {escape.branch, escape.next_stage,
          escape.depth < kForks ? planning.problem.effort.seeds : 1};
  escape.next_stage = 0;
  sample_seeds(team, planning, fork.qp.point, fork.stage,
               escape.blocked.cutoff(planning) - fork.qp.cost, escape.slot());
  // The first descent's plan is the best of all that keep within its tangents at this stage.
  if (escape.depth == 0 && escape.descent.sole_stage == fork.stage)
    discard_covered_seeds(team, planning, fork.stage, seeds_of(planning, 0));
}

/// Backs up to the deepest fork with a seed left, and starts its branch. Returns false if none has.
template <Team T>
DRMPC_STAGE bool take_next_branch(T team, const Planning& planning, Escape& escape) {
  for (; escape.depth >= 0; escape.depth = escape.slot() - 1) {
    Fork& fork = escape.forks[escape.slot()];
    if (fork.seeds_left-- == 0 || !anchor_at_next_seed(team, planning, escape.depth, fork.stage,
                                                       seeds_of(planning, escape.slot()))) {
      continue;
    }
    escape.branch = escape.depth < kForks ? copy_solver(team, planning.problem, planning.work,
                                                        fork.qp, escape.depth + 1)
                                          : fork.qp;
    if (fork.seeds_left > 0) {
      discard_covered_seeds(team, planning, fork.stage, seeds_of(planning, escape.slot()));
    }
    return true;
  }
  return false;
}

/// Starts a descent from the solved branch if it is safe, and otherwise marks where it is blocked.
template <Team T>
DRMPC_STAGE bool reaches_safety(T team, Planning& planning, Escape& escape) {
  const int blocked = find_blocked(team, planning, inner_states(planning, escape.branch.point));
  const ProblemView& problem = planning.problem;
  if (blocked != kAllSafe) {
    if (escape.depth + 1 < problem.inner_stages()) escape.next_stage = blocked + 1;
    return false;
  }
  copy(team, escape.branch.point, problem.condensed.rows, planning.work.polished);
  escape.descent = {inner_states(planning, planning.work.polished), escape.branch.cost,
                    lesser(escape.depth + 1, kForks)};
  return true;
}

/// Searches on until a branch is safe, and so is the next descent. Returns false at the end.
template <Team T>
DRMPC_KERNEL bool find_way_round(T team, Planning& planning, Escape& escape) {
  while (escape.blocked.budget(planning) > 0) {
    if (escape.next_stage > 0) open_fork(team, planning, escape);
    if (!take_next_branch(team, planning, escape)) break;
    const Anchored anchored{static_cast<double>(escape.depth)};
    const Blocked& blocked = escape.blocked;
    if (solve_within_tangents(team, planning, escape.branch, anchored, blocked.cutoff(planning)) !=
        Solve::kSolved) {
      note_dear_way(team, planning, blocked, escape.branch);
    } else if (reaches_safety(team, planning, escape)) {
      return true;
    }
  }
  return false;
}

}  // namespace drmpc
