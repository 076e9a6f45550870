#pragma once

#include <vector>

#include "host/layout/world_view.hpp"
#include "host/results/batch.hpp"
#include "host/task/user_view.hpp"

namespace drmpc {

/// Copies the trajectories out of finished sequences in host memory, in the user's units.
class Keeper {
 public:
  explicit Keeper(const CompiledScenario& scenario);

  /// The sequences to keep, from the first.
  int count() const { return count_; }
  /// Of `views` and `problem` it reads only the sizes.
  KeptSequence keep(const Simulations& views, const Lmpc& problem,
                    const SequenceView& sequence) const;

 private:
  KeptSequence keep_one(const Lmpc& problem, const SequenceView& sequence) const;
  KeptSequence keep_fleet(const Simulations& views, const SequenceView& sequence) const;
  void keep_joint_path(const Simulations& views, const FleetRecord& fleet, int iteration,
                       KeptSequence& kept) const;
  template <class PathOf>
  KeptPaths keep_paths(int iterations, std::size_t length, PathOf path_of) const;
  void keep_samples(const Lmpc& problem, const SequenceView& sequence, std::size_t row, int length,
                    KeptSequence& kept) const;

  int count_;
  UserView view_;
  std::vector<std::size_t> supports_;  ///< For each source.
  std::vector<Keeper> agents_;
};

/// Adds a sequence's `agent_outcomes`, if it is of a fleet.
void add_agents(const Simulations& views, const Outcome* outcomes, Batch& batch);

}  // namespace drmpc
