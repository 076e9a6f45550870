// One case of a study, frozen: plain numbers, and pointers into the memory of the back end.
#pragma once

#include <cstdint>

#include "kernels/model/constraint.hpp"
#include "kernels/model/formula_model.hpp"
#include "kernels/model/linear_quadratic.hpp"
#include "kernels/planner/condensed.hpp"
#include "kernels/planner/safe_states.hpp"
#include "kernels/risk/radius.hpp"

namespace drmpc {

/// A state is safe when its worst-case CVaR is at most delta plus this, which allows for rounding.
inline constexpr double kRiskTolerance = 1e-9;
/// How far a plan's state may be from where its dynamics lead. It covers the terminal equality.
inline constexpr double kMotionTolerance = 1e-9;

/// How hard the planner searches when the risk constraint blocks a plan.
struct Effort {
  int candidates = 16;  ///< Blocked safe states to search for, in each plan.
  int samples = 16;     ///< Rollouts around each blocked stage.
  int seeds = 4;        ///< Of those, the most that are solved from.
  int polishes = 8;     ///< Times that a safe plan is linearised and solved again.
};

struct ProblemView {
  int states;
  int inputs;
  int horizon;
  int support;
  int lanes;  ///< Arrays are padded to a multiple of this, which the team's width must divide.

  int point_size;  ///< Of the lane array that the model works on.

  bool nonlinear;  ///< Whether the formulas stand in for the matrices, of both dynamics and cost.
  LinearDynamics dynamics;
  QuadraticCost cost;
  FormulaDynamics formula_dynamics;
  FormulaCost formula_cost;
  const double* scales;  ///< [width()]: how far each entry of a point typically moves.
  ConstraintView constraint;
  Condensed condensed;
  const double* target;

  Ambiguity ambiguity;
  double beta;
  double delta;
  RadiusRule radius;
  const int* support_order;  ///< See `AmbiguitySet::order`.
  const double* distances;   ///< [support][support]; Wasserstein only.
  const double* truth;       ///< [support]: the law that only the simulator knows.
  const double* cumulative;  ///< [support]: its running sum.

  const double* initial_points;  ///< [initial_length][width()]
  int initial_length;
  int initial_samples;
  int iterations;
  int max_steps;
  int max_length;  ///< The most points in a stored trajectory.
  double tolerance;
  /// The motion and limit tolerances are multiplied by this. It is 1 unless the states are so large
  /// that rounding alone would exceed them.
  double rounding;
  bool abort_on_collision;
  bool convex_terminal;
  bool readmit;
  bool refine;
  Effort effort;
  std::uint64_t seed;

  /// A *point* is a state followed by the input applied there.
  DRMPC_INLINE int width() const { return states + inputs; }
  /// The states of a plan between its two fixed ends.
  DRMPC_INLINE int inner_stages() const { return horizon - 1; }
  /// Where the state of `stage` (from 1) begins among a plan's rows.
  DRMPC_INLINE int state_row(int stage) const { return stage * width() - states; }
  DRMPC_INLINE double risk_limit() const { return delta + kRiskTolerance; }
  DRMPC_INLINE int padded(int count) const { return round_up(count, lanes); }
  /// Trajectory 0 is the initial one. With `refine`, each iteration's is followed by a refined one.
  DRMPC_INLINE int trajectory_of(int iteration) const {
    return refine ? 2 * iteration - 1 : iteration;
  }
  /// The trajectories there are once `iteration` and its refinement are over.
  DRMPC_INLINE int trajectories_after(int iteration) const {
    return (refine ? 2 : 1) * iteration + 1;
  }
  /// The first that was made just before `iteration`.
  DRMPC_INLINE int first_new_trajectory(int iteration) const {
    return greater(trajectory_of(iteration - 1), 0);
  }
  /// The steps, from 0, at which a trajectory must be safe. If g varies in time, it waits at the
  /// target through `max_steps`.
  DRMPC_INLINE int checked_steps(int length) const {
    return constraint.varies_in_time && length > 0 ? greater(length, max_steps + 1) : length;
  }
  /// Whether `kGeneral` must hold for the team.
  DRMPC_INLINE bool is_general() const {
    return nonlinear || convex_terminal || constraint.formulas.count > 0 ||
           ambiguity == Ambiguity::kKl;
  }
  /// The most states that a sequence can store.
  DRMPC_INLINE int capacity() const { return padded(trajectories_after(iterations) * max_length); }
  /// Room for them in the index, where each step may leave a block part empty, and for one more.
  DRMPC_INLINE int entries() const { return padded(capacity() + kBlockSize * max_length + 1); }
};

}  // namespace drmpc
