// The total-variation ball:  sum_l |p_l - mu_l| / 2 <= radius.
//
// The adversary moves `radius` of mass to the largest value (Jiang and Guan, 2018), so
//
//   risk = (radius / beta) max g + (1 - radius / beta) CVaR_{beta - radius}[g]   under p.
//
// A radius of 0 gives the empirical CVaR, and one of `beta` or more gives the maximum.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

template <Team T>
struct TotalVariationBall {
  const RiskQuery<T>& query;
  double radius;
  double beta = query.set.beta;

  DRMPC_KERNEL UpperTail<T> tail(T team) const {
    return upper_tail(team, query.set.centre, query.g, query.range, beta - radius);
  }

  DRMPC_KERNEL Real<T> combination(Real<T> mean) const {
    return lesser(mul_add(radius / beta, query.range.high - mean, mean), query.range.high);
  }

  DRMPC_KERNEL Real<T> risk(T team, Interest /*interest*/) const {
    return radius >= beta ? query.range.high : combination(tail(team).mean());
  }

  DRMPC_KERNEL Real<T> weigh(T team, double /*floor*/, LaneArray<T> weights) const {
    Real<T> added = lesser(radius / beta, 1.0);
    const auto set_weight = [&](int l, Real<T> tail_weight) {
      const Real<T> extra = select(query.g[l] == query.range.high, added, 0.0);
      added = added - extra;
      weights.set(l, mul_add(tail_weight, 1 - radius / beta, extra));
    };
    if (radius >= beta) {
      for (int l = 0; l < query.set.centre.size; ++l) set_weight(l, 0.0);
      return query.range.high;
    }
    const UpperTail<T> rest = tail(team);
    rest.for_weights(set_weight);
    return combination(rest.mean());
  }
};

struct TotalVariation : SetDefaults {
  static constexpr SetTraits kTraits{"tv", true};

  DRMPC_INLINE static double as_total_variation(const AmbiguitySet& set) { return set.radius; }
  DRMPC_INLINE static double distance(Distribution centre, const double* distribution) {
    double variation = 0;
    for (int l = 0; l < centre.size; ++l)
      variation += magnitude(centre.mass[l] - distribution[l]) / 2;
    return variation;
  }
  DRMPC_INLINE static bool contains(const AmbiguitySet& set, const double* distribution,
                                    double* /*scratch*/) {
    return distance(set.centre, distribution) <= set.radius + kMembershipTolerance;
  }
  /// The radius is sqrt(ln((2^L - 2) / a) / (2 N)), by a union bound over the proper subsets of the
  /// support (Weissman et al., 2003).
  DRMPC_INLINE static double scale(const AmbiguitySet& set, double surprisal) {
    return ::sqrt(
        (set.centre.size * kLogOfTwo + ::log1p(-::exp2(1.0 - set.centre.size)) + surprisal) / 2);
  }
  static double widest(const AmbiguitySet& set) { return set.beta; }
};

/// The empirical distribution alone.
struct Empirical : TotalVariation {
  static constexpr SetTraits kTraits{"empirical", true};
  DRMPC_INLINE static double as_total_variation(const AmbiguitySet& /*set*/) { return 0; }
};

/// Every distribution on the support.
struct Robust : TotalVariation {
  static constexpr SetTraits kTraits{"robust", true};
  DRMPC_INLINE static double as_total_variation(const AmbiguitySet& /*set*/) { return 1; }
};

}  // namespace drmpc
