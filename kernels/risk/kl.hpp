// The Kullback-Leibler ball:  sum_l p_l ln(p_l / mu_l) <= radius. It is the Renyi ball of order 1.
// With h = max(g - eta, 0), its worst-case CVaR is
//
//   min over eta and b >= max h of  eta + (b - exp(-radius) prod_l (b - h_l)^p_l) / beta.
#pragma once

#include "kernels/risk/renyi.hpp"

namespace drmpc {

struct KullbackLeibler : SetDefaults {
  static constexpr SetTraits kTraits{"kl"};

  template <Team T>
  DRMPC_KERNEL static RenyiBall<T> solver(const RiskQuery<T>& query) {
    return {query, 1, query.set.radius};
  }

  DRMPC_INLINE static bool contains(const AmbiguitySet& set, const double* distribution,
                                    double* /*scratch*/) {
    const double* p = set.centre.mass;
    double divergence = 0;
    for (int l = 0; l < set.centre.size; ++l)
      divergence += p[l] > 0 ? p[l] * logarithm(p[l] / distribution[l]) : 0;
    return divergence <= set.radius + kMembershipTolerance;
  }

  /// Agrawal's radius (2020) is s (L - 1) / N, where s > 1 solves s - 1 - ln s = -ln a / (L - 1).
  /// Newton's method converges to that root from above.
  DRMPC_INLINE static double scale(const AmbiguitySet& set, double surprisal) {
    const double fraction = surprisal / (set.centre.size - 1);
    double s = 4 + 2 * fraction;
    for (int pass = 0; pass < 60 && s > 1; ++pass) s -= (s - 1 - ::log(s) - fraction) * s / (s - 1);
    return greater(s, 1.0) * (set.centre.size - 1);
  }

  /// The smaller of Agrawal's radius and that of the method of types,
  /// (ln C(N + L - 1, L - 1) - ln a) / N.
  DRMPC_INLINE static double radius(const AmbiguitySet& set, Confidence confidence,
                                    double samples) {
    double types = confidence.surprisal;  // plus ln C(samples + size - 1, size - 1)
    for (int i = 1; i < set.centre.size && types < confidence.scale; ++i)
      types += log_of_one_plus(samples / i);
    return lesser(types, confidence.scale) / samples;
  }

  static double widest(const AmbiguitySet& set) {
    return -::log1p(-lesser(set.beta, 1 - kTraceMass));
  }
};

}  // namespace drmpc
