// Local descent round an obstacle, by sequential convex programming (the convex-concave procedure;
// Lipp and Boyd, 2016): take tangents of g at a safe plan, solve within them, and repeat. Every
// iterate is safe, and none costs more than the one before.
#pragma once

#include "kernels/planner/avoidance/cutting_planes.hpp"
#include "kernels/planner/terminal/terminal_bounds.hpp"

namespace drmpc {

/// A terminal state and its *relaxed* plan: the best within the limits, ignoring the risk.
struct Relaxation {
  const Plan& plan;
  int candidate = 0;
  double base = 0;  ///< The candidate's cost with neither limits nor risk.
  QpIterate solution{};
  int blocked_stage = 0;

  /// The |z|^2 under which a plan to that state would replace the incumbent.
  DRMPC_INLINE double break_even() const { return plan.cutoff() - base; }
  /// How far the relaxation's |z|^2 is under `break_even`.
  DRMPC_INLINE double budget() const { return break_even() - solution.cost; }
  /// Tangents at a rough seed overstate a branch's cost. The descent is assumed to win back this
  /// much.
  DRMPC_INLINE double cost_offset() const { return 0.25 * budget(); }
  /// The |z|^2 at which a solve is abandoned.
  DRMPC_INLINE double cutoff() const { return break_even() + cost_offset(); }
};

struct DescentMemory {
  double* best;          ///< Rows: the last iterate.
  double* extrapolated;  ///< Rows: where the steps are heading.
};

template <Team T>
struct ConvexDescent {
  const CuttingPlanes<T>& region;
  const TerminalBounds<T>& bounds;
  const DescentMemory& memory;
  const Relaxation& relaxed;
  const Ocp& ocp = region.ocp;
  T team{};

  struct Progress {
    double cost;  ///< The |z|^2 of `best`; infinite while the descent stands at the incumbent.
    int slot;     ///< An iterate of the solver that is free to use.
    double last_gain = kInfinity;
    bool extrapolates = false;  ///< Whether the next tangents are taken ahead of the iterate.
    /// The one stage at which the tangents at `best` bind, if they are the ones in hand and there
    /// is only one.
    int sole_stage = 0;
  } now{};

  /// Where the next tangents are taken.
  DRMPC_KERNEL Path anchors() const {
    const Plan& plan = relaxed.plan;
    if (now.cost < kInfinity)
      return region.model.stages_of(now.extrapolates ? memory.extrapolated : memory.best, plan);
    const int first = 1 - region.model.lead();
    return {plan.points + first * ocp.width(), ocp.width(), plan.length - first, plan.step + first};
  }

  /// Begins at a safe plan to the candidate.
  DRMPC_KERNEL void start_from(const QpIterate& safe, int slot) {
    copy(team, safe.point, ocp.condensed.rows, memory.best);
    assign(team, now, {safe.cost, slot});
  }

  /// Records a branch whose solve was abandoned.
  DRMPC_STAGE void note_expensive_branch(const QpIterate& at) const {
    bounds.note_branch(relaxed.candidate, at, relaxed.cost_offset());
  }

  /// Moves to the solution `at`. Returns whether another pass is worth its time.
  DRMPC_STAGE bool step_to(const QpIterate& at) {
    constexpr double kSlowestRatio = 0.9;
    const double gain = now.cost - at.cost;
    const bool extrapolates = now.last_gain < kInfinity;
    if (extrapolates) {
      // Round a curved obstacle the steps shrink by a steady ratio, and the gains by its square.
      // Tangents are safe wherever they are taken, so take them where the steps are heading.
      const double ratio = lesser(square_root(gain / now.last_gain), kSlowestRatio);
      for_each(team, ocp.condensed.rows, [&](int i) {
        memory.extrapolated[i] = at.point[i] + (at.point[i] - memory.best[i]) * ratio / (1 - ratio);
      });
    }
    copy(team, at.point, ocp.condensed.rows, memory.best);
    once(team, [&] {
      now.last_gain = now.extrapolates || extrapolates ? kInfinity : gain;
      now.extrapolates = extrapolates;
      now.cost = at.cost;
      now.sole_stage = at.cut_group;
    });
    // A plan that trails the incumbent by several times its last gain is assumed not to catch up.
    const bool converged = gain < kLocalSaving * ocp.size_of(relaxed.plan.cost());
    const bool behind = at.cost - 3 * gain > relaxed.break_even();
    bounds.note_branch(relaxed.candidate, at, behind && !converged ? 3 * gain : 0);
    return !converged && !behind;
  }

  /// Takes the next tangents, and returns an iterate that is ready for them.
  DRMPC_KERNEL QpIterate begin_pass() const {
    region.linearise(anchors());
    return region.solver.warm_start(relaxed.solution, now.slot);
  }

  /// Runs to the end. Returns whether `best` would replace the incumbent.
  DRMPC_KERNEL bool run() {
    bool going = true;
    for (int pass = 0; going && pass < ocp.effort.polishes && ocp.has_time<T>(); ++pass) {
      const QpIterate begun = begin_pass();
      auto&& at = shared(team, [&] { return begun; });
      if (region.solve(at, lesser(now.cost, relaxed.cutoff())) == QpStatus::kSolved) {
        going = step_to(at);
      } else {
        if (now.cost == kInfinity) note_expensive_branch(at);
        going = now.extrapolates;
        if (going)
          once(team, [&] {
            now.sole_stage = 0;
            now.extrapolates = false;
          });
      }
    }
    return now.cost < relaxed.break_even();
  }
};

}  // namespace drmpc
