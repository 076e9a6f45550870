// What a sequence has observed, and the ambiguity set that follows from it.
#pragma once

#include "kernels/core/random.hpp"
#include "kernels/core/vectors.hpp"
#include "kernels/learning/sequence.hpp"

namespace drmpc {

/// The support point that sequence `number` meets at this step of this iteration.
DRMPC_INLINE int observe(const ProblemView& problem, std::uint32_t number, int iteration,
                         int step) {
  const Stream world{problem.seed, number, static_cast<std::uint32_t>(iteration),
                     Purpose::kObservation};
  return invert_cumulative(problem.cumulative, problem.support, world.uniform(step));
}

/// The samples known once `iteration` has ended; 0 gives the initial ones.
DRMPC_INLINE std::int64_t* counts_after(const ProblemView& problem, const SequenceView& sequence,
                                        int iteration) {
  return sequence.counts + static_cast<std::ptrdiff_t>(iteration) * problem.support;
}

template <Team T>
DRMPC_KERNEL void draw_initial_samples(T team, const ProblemView& problem,
                                       const SequenceView& sequence, std::uint32_t number) {
  for_each(team, problem.support, [&](int l) { sequence.counts[l] = 0; });
  once(team, [&] {
    for (int i = 0; i < problem.initial_samples; ++i) {
      ++sequence.counts[observe(problem, number, 0, i)];
    }
  });
}

/// Adds the observations of `iteration` to the samples.
template <Team T>
DRMPC_KERNEL void add_samples(T team, const ProblemView& problem, const SequenceView& sequence,
                              int iteration) {
  std::int64_t* counts = counts_after(problem, sequence, iteration);
  const int* observed = sequence.observed + (iteration - 1) * problem.max_length;
  copy(team, counts_after(problem, sequence, iteration - 1), problem.support, counts);
  once(team, [&] {
    for (int t = 0; t < sequence.trajectories[problem.trajectory_of(iteration)].length; ++t) {
      if (observed[t] >= 0) ++counts[observed[t]];
    }
  });
}

/// Centres the ambiguity set on the samples known after `iteration`. With none, it is robust.
template <Team T>
DRMPC_KERNEL void update_ambiguity(T team, const ProblemView& problem, const SequenceView& sequence,
                                   int iteration) {
  const std::int64_t* counts = counts_after(problem, sequence, iteration);
  std::int64_t total = 0;
  for (int l = 0; l < problem.support; ++l) total += counts[l];
  AmbiguitySet set{
      total == 0 ? Ambiguity::kRobust : problem.ambiguity,
      {sequence.empirical, problem.support},
      problem.beta,
      problem.radius.radius(problem.ambiguity, problem.support, static_cast<double>(total)),
      problem.distances,
      problem.support_order};
  if (set.kind == Ambiguity::kRobust) set.radius = kInfinity;
  if (set.kind == Ambiguity::kEmpirical) set.radius = 0;
  for_each(team, problem.support, [&](int l) {
    sequence.empirical[l] =
        total == 0 ? 0 : static_cast<double>(counts[l]) / static_cast<double>(total);
  });
  once(team, [&] { *sequence.set = set; });
}

}  // namespace drmpc
