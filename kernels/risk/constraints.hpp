// The risk constraints. Each keeps one number, the *risk*, at or under delta. With N samples:
//
//   cvar       the worst-case CVaR of g over the ambiguity set
//   chance     the least t for which the worst-case probability of g > t is at most beta
//   nominal    g at the samples' mean
//   scenario   the largest g at any sample
//   conformal  the ceil((N + 1)(1 - beta))-th smallest g at the samples
//
// With no samples, or too few for that rank, the risk is the largest g at any support point.
//
// Every risk rises with g, and shifts with it. The chance and conformal risks are not convex in g,
// so a cut that is taken from one of them may exclude safe states, and proves nothing.
#pragma once

#include "kernels/risk/worst_case.hpp"

namespace drmpc {

/// The risk is the largest g that has this fraction of the samples at or above it. The result is 0
/// if the risk is the largest g of all, and NaN if it is no fixed quantile of the samples.
DRMPC_INLINE double quantile_tail(const AmbiguitySet& set, double samples) {
  if (samples == 0 || set.constraint == RiskConstraint::kNominal) return 0;
  if (set.constraint == RiskConstraint::kChance) {
    if (set.kind == Ambiguity::kRobust) return 0;
    // Over a total-variation ball, the worst case adds the radius to any probability.
    const double radius =
        visit_set(set.kind, [&](auto kind) { return kind.as_total_variation(set); });
    return radius < 0 ? kNan : greater(set.beta - radius + kMembershipTolerance, 0.0);
  }
  const double least_rank = (samples + 1) * (1 - set.beta) * (1 - kSumRounding);
  const double rank =
      set.constraint == RiskConstraint::kScenario ? samples : -whole_below(-least_rank);
  return greater(samples - greater(rank, 1.0) + 0.5, 0.0) / samples;
}

/// The chance constraint's risk over any set. The worst-case probability of an event is the
/// worst-case CVaR of its indicator, with a beta of 1.
template <Team T>
DRMPC_KERNEL Real<T> worst_case_quantile(T team, const AmbiguitySet& set, LaneArray<T> g,
                                         LaneArray<T> scratch, Range<T> range) {
  AmbiguitySet whole = set;
  whole.beta = 1;
  const double most = set.beta + kMembershipTolerance;
  return bisect_values(team, set.centre, g, range, [&](Real<T> pivot, Real<T> /*mass*/) {
    for (int l = 0; l < set.centre.size; ++l) scratch.set(l, where(g[l] > pivot, 1.0));
    return !(worst_case_cvar(team, whole, scratch, scratch.from(set.centre.size), {most, most}) <=
             most);
  });
}

/// The risk of any constraint but the CVaR. It is one of the values of g.
template <Team T>
DRMPC_STAGE Real<T> quantile_risk(T team, const AmbiguitySet& set, LaneArray<T> g,
                                  LaneArray<T> scratch, double floor) {
  Range<T> range = range_of(g, set.centre.size);
  const Mask<T> is_open = range.high > floor;
  if (set.tail == 0 || !team.any(is_open)) return range.high;
  range.low = select(is_open, range.low, range.high);
  return select(is_open,
                set.tail > 0 ? value_at_risk(team, set.centre, g, range, set.tail)
                             : worst_case_quantile(team, set, g, scratch, range),
                range.high);
}

template <Team T>
DRMPC_KERNEL bool is_cvar(const AmbiguitySet& set) {
  return !kSupports<T, Feature::kOtherConstraints> || set.constraint == RiskConstraint::kCvar;
}

/// The risk, as `interest` asks. It is NaN if any `g` is not finite.
template <Team T>
DRMPC_KERNEL Real<T> constrained_risk(T team, const AmbiguitySet& set, LaneArray<T> g,
                                      LaneArray<T> scratch, Interest interest = {}) {
  return is_cvar<T>(set) ? worst_case_cvar(team, set, g, scratch, interest)
                         : quantile_risk(team, set, g, scratch, interest.floor);
}

/// The risk, with `weights` as in `worst_case_weights`.
template <Team T>
DRMPC_KERNEL Real<T> risk_weights(T team, const AmbiguitySet& set, LaneArray<T> g,
                                  LaneArray<T> scratch, double floor, LaneArray<T> weights) {
  if (is_cvar<T>(set)) return worst_case_weights(team, set, g, scratch, floor, weights);
  const Real<T> risk = quantile_risk(team, set, g, scratch, floor);
  Real<T> unclaimed = 1.0;
  for (int l = 0; l < set.centre.size; ++l) {
    weights.set(l, where(g[l] == risk, unclaimed));
    unclaimed = unclaimed - weights[l];
  }
  return risk;
}

/// The lane arrays of scratch that the risk needs.
inline int constraint_scratch(const AmbiguitySet& set) {
  return risk_scratch(set) + (set.constraint == RiskConstraint::kChance ? int{set.centre.size} : 0);
}

}  // namespace drmpc
