// The search for a safe plan to a terminal state whose relaxed plan is too risky. It goes depth
// first over the blocked stages, and forks at each. A fork has a branch for each homotopy class
// that the sampled seeds show, namely the convex region that the tangents at one seed define. Each
// branch whose plan is safe starts a descent.
#pragma once

#include "kernels/ocp/verifier.hpp"
#include "kernels/planner/avoidance/convex_descent.hpp"
#include "kernels/planner/avoidance/ray_sampler.hpp"

namespace drmpc {

/// The depth to which the search tries several branches at a blocked stage. Deeper forks take only
/// the nearest seed.
inline constexpr int kForks = 3;
/// The QP solver keeps an iterate for the relaxation, one for each fork, and this spare one for
/// other methods.
inline constexpr int kSpareSlot = kForks + 1;

/// The longest waits between searches of other sides: in steps, and for `refine` in iterations.
/// With these, no last cost of the examples rises by 0.05 %.
inline constexpr int kLongestPeriod = 16;
inline constexpr int kLongestRefiningPeriod = 4;

template <Team T>
struct Branching {
  const Verifier<T>& verifier;
  RaySampler<T> sampler;
  ConvexDescent<T> descent;
  const Relaxation& relaxed = descent.relaxed;
  const CuttingPlanes<T>& region = descent.region;
  const Ocp& ocp = verifier.ocp;
  T team{};
  Pinned pinned{};

  struct Fork {
    QpIterate parent;  ///< Safe at the stages of the earlier forks, and blocked at `stage`.
    int stage;
    int seeds_left;
  } forks[kForks + 1]{};  ///< Forks past kForks have one branch, so they share the last entry.
  int depth = 0;
  QpIterate branch{};  ///< The solve of the branch being tried.
  int next_stage = 0;  ///< Where `branch` is blocked, if a fork is still to be opened there; or 0.
  double to_beat = 0;  ///< The cost under which another side counts as a success.

  DRMPC_KERNEL int slot() const { return lesser(depth, kForks); }

  /// Starts the search. The first descent tries the incumbent's side of the obstacle, which is safe
  /// and often the best.
  DRMPC_STAGE void begin() {
    for_packs(team, region.stages, [&](int first) {
      team.store(region.memory.depths + first, kInfinity);
      for (int c = 0; c < ocp.constraint.read_count; ++c) team.store(region.seeds(c) + first, 0.0);
    });
    descent.bounds.forget_branches();
    once(team, [&] {
      sampler.draws.turn_to(ocp.name_of(descent.bounds.candidates.source[relaxed.candidate]));
      descent.now = {kInfinity, 1};
      depth = -1;
      branch = relaxed.solution;
      next_stage = relaxed.blocked_stage;
    });
  }

  DRMPC_KERNEL void open_fork() {
    once(team, [&] {
      ++depth;
      forks[slot()] = {branch, next_stage, depth < kForks ? ocp.effort.seeds : 1};
      next_stage = 0;
    });
    const Fork& fork = forks[slot()];
    sampler.sample(fork.parent.point, fork.stage, relaxed.cutoff() - fork.parent.cost, slot());
    // The first descent's plan is optimal within its tangents at this stage, so it covers their
    // seeds.
    if (depth == 0 && descent.now.sole_stage == fork.stage)
      sampler.discard_covered(0, region, fork.stage);
  }

  /// Backs up to the deepest fork that has a seed left, and starts that branch. Returns false if no
  /// fork has one.
  DRMPC_STAGE bool take_next_branch() {
    for (; depth >= 0; assign(team, depth, slot() - 1)) {
      Fork& fork = forks[slot()];
      once(team, [&] { --fork.seeds_left; });
      if (fork.seeds_left < 0 || !sampler.take_nearest(slot(), region, fork.stage)) continue;
      for_each(team, region.stages, [&](int k) {  // The stages of later forks are freed.
        double& own = region.memory.depths[k];
        own = k == region.place_of(fork.stage) ? depth : select(own >= depth, kInfinity, own);
      });
      region.linearise_at_seeds(depth);
      assign(team, branch,
             depth < kForks ? region.solver.warm_start(fork.parent, depth + 1) : fork.parent);
      if (fork.seeds_left > 0) sampler.discard_covered(slot(), region, fork.stage);
      return true;
    }
    return false;
  }

  /// Starts a descent from the solved branch if it is safe, and otherwise marks where it is
  /// blocked.
  DRMPC_STAGE bool is_branch_safe() {
    const int stage = verifier.blocked_stage(branch.point);
    if (stage == 0) descent.start_from(branch, lesser(depth + 1, kForks));
    if (depth + 1 < ocp.stages() && stage > region.skipped) assign(team, next_stage, stage);
    return stage == 0;
  }

  /// Whether to skip the other homotopy classes at this step. Nearly all their savings come when
  /// the motion is new, or the plan's own class cannot reach the candidate, so then they are always
  /// searched. Otherwise each search that saves nothing lengthens the wait for the next, and a
  /// success ends the waiting. The steps that are searched shift with each iteration.
  DRMPC_KERNEL bool backs_off() const {
    const Plan& plan = relaxed.plan;
    const Stream& stream = sampler.draws.stream;
    const int period =
        lesser(1 + plan.idle_searches,
               stream.purpose == Purpose::kRefinement ? kLongestRefiningPeriod : kLongestPeriod);
    return plan.familiarity > 0 && descent.now.cost < kInfinity &&
           (plan.step + stream.iteration - 1) % period != 0;
  }

  /// Call it after each descent has offered its plan. Returns whether the search goes on.
  DRMPC_STAGE bool note_descent(bool is_own_side) {
    Plan& plan = verifier.plan;
    if (is_own_side && (!(relaxed.budget() > 0) || backs_off())) return false;
    once(team, [&] {
      if (is_own_side) {
        plan.idle_searches = lesser(plan.idle_searches + 1, kLongestPeriod);
        to_beat = plan.cost() - kWellModelled * ocp.size_of(plan.cost());
      }
      if (plan.cost() < to_beat) plan.idle_searches = 0;
    });
    return true;
  }

  /// Searches on until a branch is safe, and starts the next descent from it. Returns false when no
  /// branch is left.
  DRMPC_KERNEL bool find_safe_branch() {
    while (relaxed.budget() > 0 && ocp.has_time<T>()) {
      if (next_stage > 0) open_fork();
      if (!take_next_branch()) break;
      if (region.solve(branch, relaxed.cutoff(), depth) != QpStatus::kSolved) {
        descent.note_expensive_branch(branch);
      } else if (is_branch_safe()) {
        return true;
      }
    }
    return false;
  }
};

}  // namespace drmpc
