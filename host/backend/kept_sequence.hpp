#pragma once

#include <vector>

#include "host/layout/simulations.hpp"
#include "host/results/batch.hpp"
#include "host/task/user_view.hpp"

namespace drmpc {

/// Copies the trajectories out of finished sequences in host memory, in the user's units.
class Keeper {
 public:
  explicit Keeper(const CompiledScenario& scenario);

  /// The number of sequences to keep, from the first.
  int count() const { return count_; }
  /// Reads only the sizes in `views` and `problem`.
  KeptSequence keep(const Simulations& views, const Lmpc& problem,
                    const SequenceView& sequence) const;

 private:
  KeptSequence keep_one(const Lmpc& problem, const SequenceView& sequence) const;
  KeptSequence keep_fleet(const Simulations& views, const SequenceView& sequence) const;
  /// Appends one iteration of the agents' `paths`, side by side, padded to `length` steps.
  void keep_side_by_side(const std::vector<Path>& paths, int length, KeptPaths& kept) const;
  void keep_joint_iteration(const Simulations& views, const SequenceView& sequence, int iteration,
                            KeptSequence& kept) const;
  template <class PathOf>
  KeptPaths keep_paths(int iterations, std::size_t length, PathOf path_of) const;
  void keep_samples(const Lmpc& problem, const SequenceView& sequence, std::size_t row, int length,
                    KeptSequence& kept) const;

  int count_;
  UserView view_;
  std::vector<std::size_t> supports_;  ///< The number of support points of each source.
  std::vector<Keeper> agents_;
};

/// Adds one sequence's outcomes and metrics, which must be in host memory.
void add_results(const Simulations& views, const ResultRows& results, Batch& batch);

}  // namespace drmpc
