// The plan in force, and what the stages of the planner share while they improve it.
#pragma once

#include "kernels/core/random.hpp"
#include "kernels/learning/sequence.hpp"
#include "kernels/model/path.hpp"

namespace drmpc {

/// A feasible way from the current state to the target: `horizon` steps to a safe state, and a copy
/// of the stored path behind that. It lies in place in the trajectory that is being made.
struct Plan {
  double* points;
  double* cost_to_go;
  int length;
  int room;  ///< The most points that it may have.

  DRMPC_INLINE double cost() const { return cost_to_go[0]; }

  /// Applies the first input. What is left is the shifted plan.
  DRMPC_INLINE void shift(int width) {
    points += width;
    ++cost_to_go;
    --length;
    --room;
  }
};

/// A safe state under consideration as the end of a plan.
struct Candidate {
  int index;    ///< In `SafeStates`.
  double base;  ///< Its cost with no limits and no risk.
};

struct Planning {
  const ProblemView& problem;
  const SequenceView& sequence;
  const Workspace& work;
  AmbiguitySet set;
  Plan plan;
  double negligible;  ///< A saving that is not worth looking for.
  Stream stream;
  int step;
  int draws;  ///< Taken from `stream` at this step.

  /// What a plan must cost less than to be of interest.
  DRMPC_INLINE double cutoff() const { return plan.cost() - negligible; }
};

}  // namespace drmpc
