// What has been observed, and the ambiguity set that follows from it: the distributions within a
// radius of the empirical one, p_l = counts_l / sum counts.
#pragma once

#include "kernels/policy/learning/problem.hpp"

namespace drmpc {

struct Samples {
  std::int64_t* counts;  ///< [all_support]
  double* empirical;     ///< [all_support]
  AmbiguitySet* sets;    ///< [source]. They lag behind the counts until they are updated.
};

inline Samples lay_out_samples(const Lmpc& problem, Workspace& memory) {
  return {memory.take<std::int64_t>(problem.all_support), memory.take(problem.all_support),
          memory.take<AmbiguitySet>(problem.sources)};
}

/// With no samples, the set is the robust one.
template <Team T>
DRMPC_KERNEL void update_ambiguity_set(T team, const Learning& learning, const Samples& samples,
                                       AmbiguitySet& updated) {
  const std::int64_t* counts = samples.counts + learning.first_point;
  double* empirical = samples.empirical + learning.first_point;
  AmbiguitySet set = learning.ambiguity;
  std::int64_t count = 0;
  for (int l = 0; l < set.centre.size; ++l) count += counts[l];
  const auto total = static_cast<double>(count);
  set.centre.mass = empirical;
  if (count == 0) set.kind = Ambiguity::kRobust;
  set.radius = radius_for(set, learning.confidence, total);
  for_each(team, set.centre.size,
           [&](int l) { empirical[l] = count == 0 ? 0 : static_cast<double>(counts[l]) / total; });
  once(team, [&] { updated = set; });
}

}  // namespace drmpc
