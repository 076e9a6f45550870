#include "host/backend/kept_sequence.hpp"

#include <algorithm>

namespace drmpc {

Keeper::Keeper(const CompiledScenario& scenario) : count_(scenario.study.keep), view_(scenario) {
  for (int s = 0; s < scenario.sources(); ++s) supports_.push_back(scenario.source(s).support.rows);
}

/// The trajectory `offset` after each iteration's own.
KeptPaths Keeper::keep_paths(const Lmpc& problem, const SafeSet& set, int offset,
                             std::size_t length) const {
  const std::size_t steps = problem.iterations * length;
  KeptPaths paths{std::vector(steps * view_.states(), kNan),
                  std::vector(steps * view_.inputs(), kNan)};
  for (int row = 0; row < problem.iterations; ++row) {
    const Path path = view_.trimmed(set.path(problem, problem.trajectory_of(row + 1) + offset));
    view_.copy_states(path, path.count, &paths.states[row * length * view_.states()]);
    view_.copy_inputs(path, path.count - 1, &paths.inputs[row * length * view_.inputs()]);
  }
  return paths;
}

void Keeper::keep_samples(const Lmpc& problem, const SequenceView& sequence, std::size_t row,
                          KeptSequence& kept) const {
  const SequenceRecord& record = sequence.record;
  const std::size_t sources = supports_.size();
  const std::size_t widest =
      sources > 1 ? *std::max_element(supports_.begin() + 1, supports_.end()) : 0;
  const std::int64_t* counts = record.counts + row * problem.all_support;
  for (std::size_t s = 0; s < sources; counts += supports_[s++]) {
    std::copy_n(counts, supports_[s],
                std::back_inserter(s == 0 ? kept.counts : kept.source_counts));
    if (s == 0) continue;
    kept.source_counts.insert(kept.source_counts.end(), widest - supports_[s], 0);
    kept.source_radius.push_back(record.radii[row * sources + s]);
  }
  const int length =
      sequence.knowledge.safe_set.lengths[problem.trajectory_of(static_cast<int>(row) + 1)];
  for (int t = 0; t < kept.length; ++t) {
    for (std::size_t s = 0; s < sources; ++s)
      (s == 0 ? kept.observed : kept.source_observed)
          .push_back(t < length ? record.observed[(row * problem.max_length + t) * sources + s]
                                : -1);
  }
}

KeptSequence Keeper::keep(const Lmpc& problem, const SequenceView& sequence) const {
  const std::size_t iterations = problem.iterations;
  const SafeSet& set = sequence.knowledge.safe_set;
  const SequenceRecord& record = sequence.record;
  KeptSequence kept;
  for (int j = 1; j < problem.trajectories_after(problem.iterations); ++j) {
    kept.length = std::max(kept.length, set.lengths[j]);
  }
  kept.driven = keep_paths(problem, set, 0, kept.length);
  if (problem.refine) kept.refined = keep_paths(problem, set, 1, kept.length);
  kept.cost_by_term.resize(iterations * view_.terms());
  kept.plan_cost.assign(iterations * kept.length, kNan);
  kept.plan_bound.assign(iterations * kept.length, kNan);
  for (std::size_t row = 0; row < iterations; ++row) {
    const int j = problem.trajectory_of(static_cast<int>(row) + 1);
    const std::size_t from = row * problem.max_length;
    const std::size_t to = row * kept.length;
    keep_samples(problem, sequence, row, kept);
    view_.add_costs(set.path(problem, j), &kept.cost_by_term[row * view_.terms()]);
    std::copy_n(record.plan_cost + from, record.outcomes[row].steps, &kept.plan_cost[to]);
    std::copy_n(record.plan_bound + from, record.outcomes[row].steps, &kept.plan_bound[to]);
    if (problem.refine) kept.refined_dropped_after.push_back(set.trajectories[j + 1].dropped_after);
  }
  return kept;
}

}  // namespace drmpc
