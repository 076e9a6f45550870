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
  int room;    ///< The most points that it may have.
  int source;  ///< From its horizon on, its point t is the stored point `source + t`.

  DRMPC_INLINE double cost() const { return cost_to_go[0]; }

  /// Applies the first input. What is left is the shifted plan.
  DRMPC_INLINE void shift(int width) {
    points += width;
    ++cost_to_go;
    --length;
    --room;
    ++source;
  }
};

/// A safe state under consideration as the end of a plan.
struct Candidate {
  int index;    ///< In `Planning::safe`.
  double base;  ///< Its cost with no limits and no risk.
};

struct Planning {
  const ProblemView& problem;
  const SequenceView& sequence;
  const Workspace& work;
  SafeStates safe;  ///< Those that a `Candidate` is one of.
  const AmbiguitySet& set;
  Plan plan;
  double negligible;  ///< A saving that is not worth looking for.
  Stream stream;
  int step;
  int draws;                 ///< Taken from `stream` at this step.
  int undefined;             ///< Rollouts given up because a formula was NaN.
  bool has_one_end = false;  ///< Whether the shortlist's first state stands in for the safe set.
  /// The cheapest plan of this step that failed verification though not blocked.
  double lost = kInfinity;

  /// What a plan must cost less than to be of interest.
  DRMPC_INLINE double cutoff() const { return plan.cost() - negligible; }
};

/// `planning`, for another view of its problem.
DRMPC_INLINE Planning with_problem(const Planning& planning, const ProblemView& problem) {
  return {problem,       planning.sequence, planning.work,       planning.safe,
          planning.set,  planning.plan,     planning.negligible, planning.stream,
          planning.step, planning.draws,    planning.undefined,  planning.has_one_end};
}

/// The states between the two ends of the plan with these rows.
DRMPC_INLINE Path inner_states(const Planning& planning, const double* rows) {
  const ProblemView& problem = planning.problem;
  return {rows + problem.state_row(1), problem.width(), problem.inner_stages(), planning.step + 1};
}

/// The index of the riskiest of these states, or `kAllSafe`.
template <Team T>
DRMPC_KERNEL int find_blocked(T team, Planning& planning, Path path) {
  const Minimum worst =
      riskiest_step(team, planning.problem, planning.set, path, path.count, planning.work);
  if (kGeneral<T> && worst.value == -kInfinity) ++planning.undefined;
  return worst.index;
}

}  // namespace drmpc
