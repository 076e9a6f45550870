// All that the controller is told before it begins. It has no true distribution.
#pragma once

#include <cstdint>

#include "kernels/ocp/terminal_set.hpp"
#include "kernels/risk/sets.hpp"

namespace drmpc {

/// How one source of uncertainty is learned.
struct Learning {
  AmbiguitySet ambiguity;  ///< With no centre yet, and the radius if that is fixed.
  Confidence confidence;
  std::ptrdiff_t first_point;  ///< Of its support, among those of all sources.
};

struct RecoverySettings;

struct Lmpc : Ocp {
  const Learning* learning;  ///< [source]
  int all_support;
  const double* units;  ///< [width()]: the size of each entry's unit, in the user's.
  double risk_unit;
  Features features;             ///< Those that a kernel needs for this problem.
  const double* initial_points;  ///< [initial_length][width()]
  int initial_length;
  int iterations;       ///< That there is room for.
  int measured_states;  ///< The first ones, which the tolerance is of; none if there is no target
                        ///< to rest at.
  double tolerance;     ///< The task ends within this distance of the target, in the user's units.
  bool readmit;
  bool refine;
  std::uint64_t seed;
  const RecoverySettings* steering;  ///< Null if the plant is the model.
  double apart;                      ///< As in `Neighbours`; 0 unless it is an agent of a fleet.

  DRMPC_INLINE bool is_agent() const { return apart > 0; }
  /// An agent does so as the next begins; see agent.hpp.
  DRMPC_INLINE bool refines_after_an_iteration() const { return refine && !is_agent(); }
  /// Trajectory 0 is the initial one. With `refine`, each iteration's is followed by a refined one.
  DRMPC_INLINE int trajectory_of(int iteration) const {
    return refine ? 2 * iteration - 1 : iteration;
  }
  /// The trajectories there are once `iteration` and its refinement are over.
  DRMPC_INLINE int trajectories_after(int iteration) const { return trajectory_of(iteration + 1); }
  /// The first that was made just before `iteration`.
  DRMPC_INLINE int first_new_trajectory(int iteration) const {
    return greater(trajectory_of(iteration - 1), 0);
  }
  /// Where trajectory `j` begins, counted in points.
  DRMPC_INLINE std::ptrdiff_t start_of(std::ptrdiff_t j) const { return j * max_length; }
  /// The most states that can be stored.
  DRMPC_INLINE int capacity() const { return padded(trajectories_after(iterations) * max_length); }
  /// Room for them in blocks, where each step may leave one part empty, and for one more.
  DRMPC_INLINE int entries() const { return padded(capacity() + kBlockSize * max_length + 1); }
};

}  // namespace drmpc
