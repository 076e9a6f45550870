// The chi-squared ball:  sum_l (p_l - mu_l)^2 / mu_l <= radius. It is the Renyi ball of order 2
// with a budget of ln(1 + radius). With h = max(g - eta, 0), its worst-case CVaR is
//
//   min over eta and b >= max h of  eta + (b - (sum_l p_l sqrt(b - h_l))^2 / (1 + radius)) / beta.
#pragma once

#include "kernels/risk/renyi.hpp"

namespace drmpc {

struct ChiSquared : SetDefaults {
  static constexpr SetTraits kTraits{"chi-squared"};

  template <Team T>
  DRMPC_KERNEL static RenyiBall<T> solver(const RiskQuery<T>& query) {
    return {query, 0.5, log_of_one_plus(query.set.radius)};
  }

  DRMPC_INLINE static bool contains(const AmbiguitySet& set, const double* distribution,
                                    double* /*scratch*/) {
    double divergence = 0;
    for (int l = 0; l < set.centre.size; ++l) {
      const double gap = set.centre.mass[l] - distribution[l];
      divergence += gap == 0 ? 0 : gap * gap / distribution[l];
    }
    return divergence <= set.radius + kMembershipTolerance;
  }

  /// The radius is (L - 1) / (a N), by Markov's inequality, as the divergence has a mean of at most
  /// (L - 1) / N. No bound for all distributions has a better dependence on a, because a rare point
  /// that is seen once is far off in this divergence.
  DRMPC_INLINE static double scale(const AmbiguitySet& set, double surprisal) {
    return (set.centre.size - 1) * ::exp(surprisal);
  }
  DRMPC_INLINE static double radius(const AmbiguitySet& /*set*/, Confidence confidence,
                                    double samples) {
    return confidence.scale / samples;
  }

  static double widest(const AmbiguitySet& set) {
    return set.beta / greater(1 - set.beta, kTraceMass);
  }
};

}  // namespace drmpc
