// What has been observed, and the ambiguity set that follows from it: the distributions within a
// radius of the empirical one, p_l = counts_l / sum counts.
#pragma once

#include "kernels/policy/learning/problem.hpp"
#include "kernels/risk/constraints.hpp"

namespace drmpc {

struct Samples {
  std::int64_t* counts;  ///< [all_support]
  double* empirical;     ///< [all_support]
  AmbiguitySet* sets;    ///< [source]. They lag behind the counts until they are updated.
  /// [source][1 + window]: the place of the oldest sample, and then a ring of the support points of
  /// those that count. A place with no sample yet holds -1.
  int* latest;
  ConstraintView*
      at_mean;  ///< [source]. This and its `mean_values` are for the nominal constraint.
  double* mean_values;
};

inline Samples lay_out_samples(const Lmpc& problem, Workspace& memory) {
  return {memory.take<std::int64_t>(problem.all_support),
          memory.take(problem.all_support),
          memory.take<AmbiguitySet>(problem.sources),
          memory.take<int>(problem.window > 0 ? 1 + problem.window : 0, problem.sources),
          memory.take<ConstraintView>(problem.mean_size > 0 ? int{problem.sources} : 0),
          memory.take(problem.mean_size)};
}

template <Team T>
DRMPC_KERNEL void forget_samples(T team, const Lmpc& problem, const Samples& samples) {
  for_each(team, problem.all_support, [&](int l) { samples.counts[l] = 0; });
  for_each(team, problem.window > 0 ? problem.sources * (1 + problem.window) : 0,
           [&](int i) { samples.latest[i] = i % (1 + problem.window) == 0 ? 0 : -1; });
}

/// Counts a sample of one source, and forgets any that it pushes out of the window. Call it on one
/// thread.
DRMPC_INLINE void add_sample(const Lmpc& problem, const Samples& samples, int source, int point) {
  std::int64_t* counts = samples.counts + problem.learning[source].first_point;
  ++counts[point];
  if (problem.window == 0) return;
  int* latest = samples.latest + source * (1 + problem.window);
  int& oldest = latest[1 + latest[0]];
  if (oldest >= 0) --counts[oldest];
  oldest = point;
  latest[0] = (latest[0] + 1) % problem.window;
}

/// The numbers by which a source's g differs from one support point to the next.
DRMPC_INLINE int size_by_support(const ConstraintView& own) {
  return own.scene.support * (own.scene.obstacle_count * 2 * own.scene.axes + own.formulas.w_size);
}

/// Makes `moved` a copy of `own` in which every support point lies at the mean under `mass`.
/// `values` has `size_by_support` entries.
template <Team T>
DRMPC_STAGE void move_to_mean(T team, const ConstraintView& own, const double* mass, double* values,
                              ConstraintView& moved) {
  const int support = own.scene.support;
  // `from` is [group][support][size].
  const auto average = [&](const double* from, int groups, int size, double* to) {
    for_each(team, groups * size, [&](int entry) {
      const int first = entry / size * support * size + entry % size;
      double mean = from[first];
      for (int l = 1; l < support; ++l) mean += mass[l] * (from[first + l * size] - from[first]);
      for (int l = 0; l < support; ++l) to[first + l * size] = mean;
    });
  };
  double* places = values + support * own.formulas.w_size;
  average(own.formulas.w, 1, own.formulas.w_size, values);
  average(own.scene.places, own.scene.obstacle_count, 2 * own.scene.axes, places);
  copy_together(team, own, &moved);
  once(team, [&] {
    moved.formulas.w = values;
    moved.scene.places = places;
  });
}

/// With no samples, the set is the robust one.
template <Team T>
DRMPC_KERNEL void update_ambiguity_set(T team, const Lmpc& problem, const Samples& samples,
                                       int source) {
  const Learning& learning = problem.learning[source];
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
  if (!is_cvar<T>(set)) set.tail = quantile_tail(set, total);
  if (set.constraint == RiskConstraint::kNominal && count > 0 && problem.mean_size > 0) {
    set.own_g = samples.at_mean + source;
    move_to_mean(team, problem.constraint_of<T>(source), empirical,
                 samples.mean_values + learning.first_mean_value, samples.at_mean[source]);
  }
  once(team, [&] { samples.sets[source] = set; });
}

}  // namespace drmpc
