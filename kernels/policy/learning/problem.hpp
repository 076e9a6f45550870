// All that the controller is told before it begins. That does not include the true distribution.
#pragma once

#include <cstdint>

#include "kernels/ocp/terminal_set.hpp"
#include "kernels/policy/policy.hpp"
#include "kernels/policy/prediction/errors.hpp"
#include "kernels/policy/tube.hpp"
#include "kernels/risk/sets.hpp"

namespace drmpc {

/// How one source of uncertainty is learned.
struct Learning {
  AmbiguitySet ambiguity;  ///< With no centre yet, and the radius if that is fixed.
  Confidence confidence;
  std::ptrdiff_t first_point;  ///< The index of its first support point among those of all sources.
  std::ptrdiff_t first_mean_value;  ///< Where its part of `Samples::mean_values` begins.
};

struct Lmpc : Task {
  const Learning* learning;  ///< [source]
  PolicySettings policy;
  PredictionSettings prediction;  ///< If it predicts, the last source is for the predictions.
  const TubeFeedback* tube;       ///< Null unless the task was tightened for one.
  double least_distance;          ///< As in `Neighbours`; 0 unless it is an agent of a fleet.
  Features features;              ///< The features that a kernel needs for this problem.
  int window;                     ///< Only so many of the latest samples count; 0 for all.
  int mean_size;         ///< Of `Samples::mean_values`; 0 unless the constraint is nominal.
  bool updates_samples;  ///< False if only the initial samples count.
  bool readmit;
  bool refine;
  /// Whether the worst case is the robust one whatever the samples. Every sequence then has the
  /// same random rays too, so all make the same plans.
  bool ignores_samples;

  /// Whether the policy is the learning controller. No other has a safe set.
  DRMPC_INLINE bool learns() const { return policy.kind == PolicyKind::kLearning; }
  DRMPC_INLINE bool is_agent() const { return least_distance > 0; }
  /// A fleet's agents refine at the start of the next iteration instead; see agent.hpp.
  DRMPC_INLINE bool refines_after_an_iteration() const { return refine && !is_agent(); }
  /// Trajectory 0 is the initial one. With `refine`, each iteration's is followed by a refined one.
  DRMPC_INLINE int trajectory_of(int iteration) const {
    return refine ? 2 * iteration - 1 : iteration;
  }
  /// The trajectories there are once `iteration` and its refinement are over.
  DRMPC_INLINE int trajectories_after(int iteration) const { return trajectory_of(iteration + 1); }
  /// The first of the trajectories that the iteration before `iteration` made.
  DRMPC_INLINE int first_new_trajectory(int iteration) const {
    return greater(trajectory_of(iteration - 1), 0);
  }
  /// The most states that can be stored.
  DRMPC_INLINE int capacity() const { return padded(trajectories_after(iterations) * max_length); }
  /// The size of the hash table of stored states, for a few in each bucket.
  DRMPC_INLINE int buckets() const { return 8 * trajectories_after(iterations); }
  /// The entries that the terminal set needs: every state, a partly empty block for each step, and
  /// one more.
  DRMPC_INLINE int entries() const { return padded(capacity() + kBlockSize * max_length + 1); }
};

}  // namespace drmpc
