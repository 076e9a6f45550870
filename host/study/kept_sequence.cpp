#include "host/study/kept_sequence.hpp"

#include <algorithm>
#include <limits>

#include "kernels/learning/safe_set.hpp"

namespace drmpc {

KeptSequence keep_sequence(const ProblemView& problem, const SequenceView& sequence) {
  constexpr double kPadding = std::numeric_limits<double>::quiet_NaN();
  const std::size_t iterations = problem.iterations;
  KeptSequence kept;
  for (std::size_t j = 1; j <= iterations; ++j) {
    kept.length = std::max(kept.length, sequence.trajectories[j].length);
  }
  const std::size_t steps = iterations * kept.length;
  kept.counts.assign(sequence.counts, sequence.counts + iterations * problem.support);
  kept.states.assign(steps * problem.states, kPadding);
  kept.inputs.assign(steps * problem.inputs, kPadding);
  kept.observed.assign(steps, -1);
  kept.plan_cost.assign(steps, kPadding);
  kept.plan_bound.assign(steps, kPadding);

  for (std::size_t row = 0; row < iterations; ++row) {
    const Path path = path_of(problem, sequence, static_cast<int>(row) + 1);
    const std::size_t from = row * problem.max_length;
    const std::size_t to = row * kept.length;
    const double* point = path.points;
    for (int t = 0; t < path.count; ++t, point += path.stride) {
      std::copy_n(point, problem.states, &kept.states[(to + t) * problem.states]);
      if (t + 1 == path.count) break;  // The target has no input.
      std::copy_n(point + problem.states, problem.inputs, &kept.inputs[(to + t) * problem.inputs]);
    }
    std::copy_n(sequence.observed + from, path.count, &kept.observed[to]);
    std::copy_n(sequence.plan_cost + from, sequence.outcomes[row].steps, &kept.plan_cost[to]);
    std::copy_n(sequence.plan_bound + from, sequence.outcomes[row].steps, &kept.plan_bound[to]);
  }
  return kept;
}

}  // namespace drmpc
