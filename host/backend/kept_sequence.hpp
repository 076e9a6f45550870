#pragma once

#include <vector>

#include "host/compile/user_view.hpp"
#include "host/results/batch.hpp"
#include "kernels/sim/sequence.hpp"

namespace drmpc {

/// Copies the trajectories out of finished sequences in host memory, in the user's units.
class Keeper {
 public:
  explicit Keeper(const CompiledScenario& scenario);

  /// The sequences to keep, from the first.
  int count() const { return count_; }
  /// Of `problem` it reads only the sizes.
  KeptSequence keep(const Lmpc& problem, const SequenceView& sequence) const;

 private:
  template <class PathOf>
  KeptPaths keep_paths(int iterations, std::size_t length, PathOf path_of) const;
  void keep_samples(const Lmpc& problem, const SequenceView& sequence, std::size_t row,
                    KeptSequence& kept) const;

  int count_;
  UserView view_;
  std::vector<std::size_t> supports_;  ///< For each source.
};

}  // namespace drmpc
