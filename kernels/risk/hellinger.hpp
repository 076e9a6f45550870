// The Hellinger ball:  sum_l (sqrt p_l - sqrt mu_l)^2 <= radius. It is the Renyi ball of order 1/2
// with a budget of -2 ln(1 - radius / 2), and at a radius of 2 it holds every distribution.
// With h = max(g - eta, 0), its worst-case CVaR is
//
//   min over eta and b >= max h of  eta + (b - (1 - radius / 2)^2 / sum_l p_l / (b - h_l)) / beta.
#pragma once

#include "kernels/risk/kl.hpp"

namespace drmpc {

struct Hellinger : SetDefaults {
  static constexpr SetTraits kTraits{"hellinger"};

  DRMPC_INLINE static double as_total_variation(const AmbiguitySet& set) {
    return set.radius >= 2 ? 1 : SetDefaults::as_total_variation(set);
  }

  template <Team T>
  DRMPC_KERNEL static RenyiBall<T> solver(const RiskQuery<T>& query) {
    return {query, 2, -2 * log_of_one_plus(-query.set.radius / 2)};
  }

  DRMPC_INLINE static bool contains(const AmbiguitySet& set, const double* distribution,
                                    double* /*scratch*/) {
    double divergence = 0;
    for (int l = 0; l < set.centre.size; ++l) {
      const double gap = square_root(set.centre.mass[l]) - square_root(distribution[l]);
      divergence += gap * gap;
    }
    return divergence <= set.radius + kMembershipTolerance;
  }

  /// The radius is 2 (1 - exp(-r / 2)), where r is KL's radius. Renyi's divergence rises with its
  /// order, so the Hellinger ball with a budget of r contains the KL ball.
  DRMPC_INLINE static double scale(const AmbiguitySet& set, double surprisal) {
    return KullbackLeibler::scale(set, surprisal);
  }
  DRMPC_INLINE static double radius(const AmbiguitySet& set, Confidence confidence,
                                    double samples) {
    return -2 * exponential_less_one(-KullbackLeibler::radius(set, confidence, samples) / 2);
  }

  static double widest(const AmbiguitySet& set) { return 2 - 2 * ::sqrt(1 - set.beta); }
};

}  // namespace drmpc
