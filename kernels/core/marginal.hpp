// Continuous laws on a line.
#pragma once

#include <cstdint>

#include "kernels/core/scalar.hpp"

namespace drmpc {

/// One component of a continuous law, which is cut to [low, high].
struct Marginal {
  // NOLINTNEXTLINE(performance-enum-size): at this width there are no unset bytes to copy.
  enum Family : std::int64_t { kUniform, kNormal, kLaplace };

  Family family;
  double mean;
  double scale;
  double low;
  double high;

  /// The mass further than `distance` from the mean on one side, before the cut.
  DRMPC_INLINE double tail(double distance) const {
    constexpr double kRootOfHalf = 0.7071067811865476;
    return (family == kNormal ? ::erfc(distance / scale * kRootOfHalf) : ::exp(-distance / scale)) /
           2;
  }

  /// In proportion to the mass between a and b. It keeps its digits far out in either tail.
  DRMPC_INLINE double weight(double a, double b) const {
    if (family == kUniform) return b - a;
    const double beyond_a = tail(magnitude(a - mean));
    const double beyond_b = tail(magnitude(b - mean));
    return a < mean && b > mean ? 1 - beyond_a - beyond_b : magnitude(beyond_a - beyond_b);
  }

  /// The value under which lies `share` of the mass between a and b.
  DRMPC_INLINE double quantile(double a, double b, double share) const {
    const double wanted = share * weight(a, b);
    double below = a;
    double above = b;
    for (int pass = 0; pass < 44; ++pass) {
      const double middle = (below + above) / 2;
      (weight(a, middle) < wanted ? below : above) = middle;
    }
    return (below + above) / 2;
  }
};

}  // namespace drmpc
