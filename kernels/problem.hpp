// One case of a study, frozen: plain numbers, and pointers into the memory of the back end.
#pragma once

#include <cstdint>

#include "kernels/model/linear_quadratic.hpp"
#include "kernels/model/scene.hpp"
#include "kernels/planner/condensed.hpp"
#include "kernels/risk/ambiguity.hpp"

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

  LinearDynamics dynamics;
  QuadraticCost cost;
  Scene constraint;
  Condensed condensed;
  const double* target;

  Ambiguity ambiguity;
  double beta;
  double delta;
  double radius;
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
  bool abort_on_collision;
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
  /// The most states that a sequence can store.
  DRMPC_INLINE int capacity() const { return padded((iterations + 1) * max_length); }
};

}  // namespace drmpc
