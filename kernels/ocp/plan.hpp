// The incumbent: the plan in force, which is always feasible.
#pragma once

#include "kernels/core/portability.hpp"

namespace drmpc {

/// A trajectory from the current state to the target: `horizon` steps to a terminal state, and then
/// a copy of the stored path from there. It is kept in place, within the trajectory that the
/// iteration is building.
struct Plan {
  double* points;
  double* cost_to_go;
  int length;
  int source;  ///< From its horizon on, its point t is the stored point `source + t`.
  double optimality_tolerance;  ///< A saving that is not worth looking for.
  int step = 0;                 ///< The time of its first point.
  int undefined = 0;            ///< Candidates so far that were given up because a formula was NaN.
  /// The cost of the cheapest candidate at this step that failed verification for a reason other
  /// than its risk.
  double lost = kInfinity;
  /// The least cost that a local model predicted for a candidate; minus infinity if rounding
  /// defeated the model's QP.
  double predicted_cost = kInfinity;
  double damping_factor = 1;  ///< Multiplies the damping of local models.
  int idle_retimings = 0;     ///< Tries of a faster motion since the last that lowered the cost.
  /// How far the cost may still fall before this trajectory counts as new. Until then, expensive
  /// searches run less often.
  double familiarity = 0;
  /// Searches of other sides of an obstacle since the last that lowered the cost, including those
  /// of the trajectory that this plan began as. The count stops at `kLongestPeriod`.
  int idle_searches = 0;
  /// While the plan is only a guess, its cost is raised by this much so that any verified plan
  /// beats it. Otherwise 0.
  double cost_offset = 0;
  /// The terminal state of the candidates that are being tried.
  const double* candidate_end = nullptr;

  DRMPC_INLINE double cost() const { return cost_to_go[0]; }
  /// What a candidate must cost less than to be of interest.
  DRMPC_INLINE double cutoff() const { return cost() - optimality_tolerance; }

  /// Whether a candidate that would have shown in the results failed verification.
  DRMPC_INLINE bool has_lost_one() const {
    return lost < cost() - kLostSavings * optimality_tolerance;
  }

  /// Applies the first input. What is left is the shifted plan, which warm-starts the next step.
  DRMPC_INLINE void shift(int width) {
    assert(length > 1);
    points += width;
    ++cost_to_go;
    --length;
    ++source;
    ++step;
    lost = kInfinity;
  }
};

/// What is known of the optimal plan.
struct Proof {
  double bound;  ///< No feasible plan costs less.
  bool optimal;  ///< Whether the incumbent attains the bound.
};

}  // namespace drmpc
