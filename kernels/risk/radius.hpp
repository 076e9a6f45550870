// The radius of the ambiguity set: fixed, or one that holds the true law with a given confidence.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

/// docs/method.md gives the bounds. The host works out all that does not depend on the samples.
struct RadiusRule {
  bool from_confidence;
  double scale;     ///< The fixed radius; or it for one sample (for KL, by Agrawal's bound).
  double surprise;  ///< -ln(1 - confidence)

  DRMPC_INLINE double radius(Ambiguity kind, int support, double samples) const {
    if (!from_confidence) return scale;
    if (kind != Ambiguity::kKl) return scale / square_root(samples);
    double types = surprise;  // plus ln C(samples + support - 1, support - 1)
    for (int i = 1; i < support && types < scale; ++i) types += log_of_one_plus(samples / i);
    return lesser(types, scale) / samples;
  }
};

}  // namespace drmpc
