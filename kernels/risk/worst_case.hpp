// Worst-case CVaR of `g`, a value for each support point, over any ambiguity set.
#pragma once

#include "kernels/risk/sets.hpp"

namespace drmpc {

/// Returns `solve(solver)` for the set's solver, or the largest g in the lanes where `interest`
/// allows that bound.
template <Team T, class Solve>
DRMPC_KERNEL Real<T> solve_worst_case(T team, const AmbiguitySet& set, LaneArray<T> g,
                                      LaneArray<T> scratch, Interest interest, Solve solve) {
  assert(set.beta > 0 && set.beta <= 1 && set.radius >= 0 && set.centre.size > 0);
  const RiskQuery<T> query{set, g, scratch, range_of(g, set.centre.size)};
  const Mask<T> settled =
      !(query.range.high > interest.floor) || (query.range.low > interest.ceiling);
  if (!team.any(!settled)) return query.range.high;
  const double radius =
      visit_set(set.kind, [&](auto kind) { return kind.as_total_variation(set); });
  if (radius >= 0)
    return select(settled, query.range.high, solve(TotalVariationBall<T>{query, radius}));
  return select(settled, query.range.high, visit_set(set.kind, [&]<class Set>(Set) -> Real<T> {
                  if constexpr (!std::derived_from<Set, TotalVariation> &&
                                (kSupports<T, Feature::kHeavySets> || Set::kTraits.is_light)) {
                    return solve(Set::solver(query));
                  } else {
                    return kNan;
                  }
                }));
}

/// NaN if any `g` is not finite. `scratch` has `risk_scratch(set)` entries.
template <Team T>
DRMPC_STAGE Real<T> worst_case_cvar(T team, const AmbiguitySet& set, LaneArray<T> g,
                                    LaneArray<T> scratch, Interest interest = {}) {
  return solve_worst_case(team, set, g, scratch, interest,
                          [&](const auto& solver) { return solver.risk(team, interest); });
}

/// The worst-case CVaR, as `Interest{floor}` asks. In the lanes where the result is above `floor`,
/// it equals the dot product of `g` and `weights`, so the weights are a subgradient.
template <Team T>
DRMPC_STAGE Real<T> worst_case_weights(T team, const AmbiguitySet& set, LaneArray<T> g,
                                       LaneArray<T> scratch, double floor, LaneArray<T> weights) {
  return solve_worst_case(team, set, g, scratch, {floor},
                          [&](const auto& solver) { return solver.weigh(team, floor, weights); });
}

}  // namespace drmpc
