// Worst-case CVaR of `g`, a value for each support point, over any ambiguity set.
#pragma once

#include "kernels/risk/kl.hpp"
#include "kernels/risk/total_variation.hpp"
#include "kernels/risk/wasserstein.hpp"

namespace drmpc {

DRMPC_INLINE bool moves_mass_by_distance(const AmbiguitySet& set) {
  return set.kind == Ambiguity::kWasserstein && set.radius > 0;
}

template <Team T>
DRMPC_KERNEL bool tilts_mass(const AmbiguitySet& set) {
  return kGeneral<T> && set.kind == Ambiguity::kKl && set.radius > 0;
}

/// Every other set has the worst case of some total-variation ball.
template <Team T>
DRMPC_KERNEL TotalVariationBall<T> as_total_variation(const AmbiguitySet& set) {
  if (set.kind == Ambiguity::kRobust) return {set.centre, set.beta, 1};
  return {set.centre, set.beta, set.kind == Ambiguity::kEmpirical ? 0 : set.radius};
}

/// NaN if any `g` is not finite. `scratch` holds `kRiskScratch` entries for each support point.
template <Team T>
DRMPC_STAGE Real<T> worst_case_cvar(T team, const AmbiguitySet& set, LaneArray<T> g,
                                    LaneArray<T> scratch, Interest interest = {}) {
  const Range<T> range = range_of(g, set.centre.size);
  const Mask<T> settled = !(range.high > interest.floor) || (range.low > interest.ceiling);
  if (!team.any(!settled)) return range.high;
  if (tilts_mass<T>(set))
    return select(settled, range.high, KlBall<T>(set, g, scratch, range).risk(team, interest));
  const Real<T> risk = moves_mass_by_distance(set)
                           ? WassersteinBall<T>(set, g, scratch, range).risk(team, interest)
                           : as_total_variation<T>(set).risk(team, g, range);
  return select(settled, range.high, risk);
}

/// The same for `Interest{floor}`. In lanes where the result is above `floor`, it is also the
/// product of `g` and `weights`, which are therefore a subgradient.
template <Team T>
DRMPC_STAGE Real<T> worst_case_weights(T team, const AmbiguitySet& set, LaneArray<T> g,
                                       LaneArray<T> scratch, double floor, LaneArray<T> weights) {
  const Range<T> range = range_of(g, set.centre.size);
  const Mask<T> settled = !(range.high > floor);
  if (!team.any(!settled)) return range.high;
  if (tilts_mass<T>(set))
    return select(settled, range.high,
                  KlBall<T>(set, g, scratch, range).weigh(team, floor, weights));
  const Real<T> risk = moves_mass_by_distance(set)
                           ? WassersteinBall<T>(set, g, scratch, range).weigh(team, floor, weights)
                           : as_total_variation<T>(set).weigh(team, g, range, weights);
  return select(settled, range.high, risk);
}

}  // namespace drmpc
