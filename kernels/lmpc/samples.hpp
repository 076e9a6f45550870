// What has been observed, and the ambiguity set that follows from it: the laws within a radius of
// the empirical one, p_l = counts_l / sum counts.
#pragma once

#include "kernels/lmpc/problem.hpp"

namespace drmpc {

struct Samples {
  std::int64_t* counts;  ///< [support]
  double* empirical;     ///< [support]
  AmbiguitySet* set;     ///< It lags behind the counts until it is updated.
};

inline Samples carve_samples(int support, Carver& memory) {
  return {memory.take<std::int64_t>(support), memory.take(support), memory.take<AmbiguitySet>(1)};
}

/// With no samples, the set is the robust one.
template <Team T>
DRMPC_KERNEL void update_ambiguity_set(T team, const Lmpc& problem, const Samples& samples) {
  std::int64_t count = 0;
  for (int l = 0; l < problem.support; ++l) count += samples.counts[l];
  const auto total = static_cast<double>(count);
  AmbiguitySet set = problem.ambiguity;
  set.centre.mass = samples.empirical;
  if (count == 0) set.kind = Ambiguity::kRobust;
  set.radius = radius_for(set, problem.confidence, total);
  for_each(team, problem.support, [&](int l) {
    samples.empirical[l] = count == 0 ? 0 : static_cast<double>(samples.counts[l]) / total;
  });
  once(team, [&] { *samples.set = set; });
}

}  // namespace drmpc
