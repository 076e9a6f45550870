// The incumbent: the plan in force, which is always feasible.
#pragma once

#include "kernels/core/portability.hpp"

namespace drmpc {

/// A trajectory from the current state to the target: `horizon` steps to a terminal state, and a
/// copy of the stored path behind that. It lies in place in the trajectory that is being made.
struct Plan {
  double* points;
  double* cost_to_go;
  int length;
  int source;  ///< From its horizon on, its point t is the stored point `source + t`.
  double optimality_tolerance;  ///< A saving that is not worth looking for.
  int step = 0;                 ///< The time of its first point.
  int undefined = 0;            ///< Candidates so far that were given up because a formula was NaN.
  /// The cheapest candidate at this step that failed verification, though the risk did not block
  /// it.
  double lost = kInfinity;
  /// The least that a local model said a candidate would cost; minus infinity if rounding defeated
  /// it.
  double predicted_cost = kInfinity;
  double damping_factor = 1;  ///< Multiplies the damping of local models.
  int idle_retimings = 0;     ///< Tries of a faster motion since the last that paid.
  /// How far the cost may still fall before this trajectory counts as new. Until then, expensive
  /// searches run less often.
  double familiarity = 0;
  /// Above 0 while it is only a guess: what its cost has been raised by, for any real plan to beat.
  double cost_offset = 0;
  const double* candidate_end =
      nullptr;  ///< The terminal state of the candidates that are being tried.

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

/// What is known of the best plan.
struct Proof {
  double bound;  ///< No feasible plan costs less.
  bool optimal;  ///< Whether the incumbent meets that.
};

}  // namespace drmpc
