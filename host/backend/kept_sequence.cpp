#include "host/backend/kept_sequence.hpp"

#include <algorithm>

namespace drmpc {
namespace {

/// The trajectory `offset` after each iteration's own.
KeptPaths keep_paths(const Lmpc& problem, const SequenceView& sequence, int offset,
                     std::size_t length) {
  const std::size_t steps = problem.iterations * length;
  KeptPaths paths{std::vector(steps * problem.states, kNan),
                  std::vector(steps * problem.inputs, kNan)};
  for (int row = 0; row < problem.iterations; ++row) {
    const Path path =
        sequence.knowledge.safe_set.path(problem, problem.trajectory_of(row + 1) + offset);
    const double* point = path.points;
    for (int t = 0; t < path.count; ++t, point += path.stride) {
      std::copy_n(point, problem.states, &paths.states[(row * length + t) * problem.states]);
      if (t + 1 == path.count) break;  // The target has no input.
      std::copy_n(point + problem.states, problem.inputs,
                  &paths.inputs[(row * length + t) * problem.inputs]);
    }
  }
  return paths;
}

}  // namespace

KeptSequence keep_sequence(const Lmpc& problem, const SequenceView& sequence) {
  const std::size_t iterations = problem.iterations;
  const SafeSet& set = sequence.knowledge.safe_set;
  const SequenceRecord& record = sequence.record;
  KeptSequence kept;
  for (int j = 1; j < problem.trajectories_after(problem.iterations); ++j) {
    kept.length = std::max(kept.length, set.lengths[j]);
  }
  kept.counts.assign(record.counts, record.counts + iterations * problem.support);
  kept.driven = keep_paths(problem, sequence, 0, kept.length);
  if (problem.refine) kept.refined = keep_paths(problem, sequence, 1, kept.length);
  kept.observed.assign(iterations * kept.length, -1);
  kept.plan_cost.assign(iterations * kept.length, kNan);
  kept.plan_bound.assign(iterations * kept.length, kNan);
  for (std::size_t row = 0; row < iterations; ++row) {
    const int j = problem.trajectory_of(static_cast<int>(row) + 1);
    const std::size_t from = row * problem.max_length;
    const std::size_t to = row * kept.length;
    std::copy_n(record.observed + from, set.lengths[j], &kept.observed[to]);
    std::copy_n(record.plan_cost + from, record.outcomes[row].steps, &kept.plan_cost[to]);
    std::copy_n(record.plan_bound + from, record.outcomes[row].steps, &kept.plan_bound[to]);
    if (problem.refine) kept.refined_dropped_after.push_back(set.trajectories[j + 1].dropped_after);
  }
  return kept;
}

}  // namespace drmpc
