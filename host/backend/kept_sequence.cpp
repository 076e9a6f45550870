#include "host/backend/kept_sequence.hpp"

#include <algorithm>

namespace drmpc {

Keeper::Keeper(const CompiledScenario& scenario) : count_(scenario.study.keep), view_(scenario) {
  for (int s = 0; s < scenario.sources(); ++s) supports_.push_back(scenario.source(s).support.rows);
}

template <class PathOf>
KeptPaths Keeper::keep_paths(int iterations, std::size_t length, PathOf path_of) const {
  const std::size_t steps = iterations * length;
  KeptPaths paths{std::vector(steps * view_.states(), kNan),
                  std::vector(steps * view_.inputs(), kNan)};
  for (int row = 0; row < iterations; ++row) {
    const Path path = path_of(row + 1);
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
      driven_path(problem, record, sequence.knowledge.safe_set, static_cast<int>(row) + 1).count;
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
  const auto driven = [&](int iteration) { return driven_path(problem, record, set, iteration); };
  for (int iteration = 1; iteration <= problem.iterations; ++iteration)
    kept.length = std::max(kept.length, driven(iteration).count);
  const auto keep_stored = [&](int offset) {
    return keep_paths(problem.iterations, kept.length, [&](int iteration) {
      return view_.trimmed(set.path(problem, problem.trajectory_of(iteration) + offset));
    });
  };
  (record.driven != nullptr ? kept.model : kept.driven) = keep_stored(0);
  if (record.driven != nullptr) kept.driven = keep_paths(problem.iterations, kept.length, driven);
  if (problem.refine) kept.refined = keep_stored(1);
  kept.cost_by_term.resize(iterations * view_.terms());
  kept.plan_cost.assign(iterations * kept.length, kNan);
  kept.plan_bound.assign(iterations * kept.length, kNan);
  for (std::size_t row = 0; row < iterations; ++row) {
    const int j = problem.trajectory_of(static_cast<int>(row) + 1);
    const std::size_t from = row * problem.max_length;
    const std::size_t to = row * kept.length;
    keep_samples(problem, sequence, row, kept);
    view_.add_costs(driven(static_cast<int>(row) + 1), &kept.cost_by_term[row * view_.terms()]);
    std::copy_n(record.plan_cost + from, record.outcomes[row].steps, &kept.plan_cost[to]);
    std::copy_n(record.plan_bound + from, record.outcomes[row].steps, &kept.plan_bound[to]);
    if (problem.refine) kept.refined_dropped_after.push_back(set.trajectories[j + 1].dropped_after);
  }
  return kept;
}

}  // namespace drmpc
