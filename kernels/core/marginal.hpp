// Continuous distributions on a line.
#pragma once

#include <cstdint>

#include "kernels/core/scalar.hpp"

namespace drmpc {

/// Among the things that a plant draws, its further states, which the model lacks, are numbered
/// from here.
inline constexpr int kFirstFurtherState = 1024;

/// One component of a continuous distribution, truncated to [low, high].
struct Marginal {
  // NOLINTNEXTLINE(performance-enum-size): at this width there are no unset bytes to copy.
  enum Family : std::int64_t { kUniform, kNormal, kLaplace };

  Family family;
  double mean;
  double scale;
  double low;
  double high;

  /// The mass further than `distance` from the mean on one side, before truncation.
  DRMPC_INLINE double tail(double distance) const {
    constexpr double kRootOfHalf = 0.7071067811865476;
    return (family == kNormal ? ::erfc(distance / scale * kRootOfHalf) : ::exp(-distance / scale)) /
           2;
  }

  /// The unnormalised mass between a and b. It stays accurate far out in either tail.
  DRMPC_INLINE double weight(double a, double b) const {
    if (family == kUniform) return b - a;
    const double beyond_a = tail(magnitude(a - mean));
    const double beyond_b = tail(magnitude(b - mean));
    return a < mean && b > mean ? 1 - beyond_a - beyond_b : magnitude(beyond_a - beyond_b);
  }

  /// The mean of the part between a and b, which must have some mass.
  DRMPC_INLINE double centroid(double a, double b) const {
    // A width, in scales, under which the closed form loses digits.
    constexpr double kNarrow = 1e-5;
    constexpr double kPeakOfNormal = 0.3989422804014327;
    if (family == kUniform || b - a < kNarrow * scale) return (a + b) / 2;
    const auto moment_above = [&](double value) {
      const double z = magnitude(value - mean) / scale;
      return scale *
             (family == kNormal ? kPeakOfNormal * ::exp(-z * z / 2) : ::exp(-z) * (z + 1) / 2);
    };
    return lesser(greater(mean + (moment_above(a) - moment_above(b)) / weight(a, b), a), b);
  }

  /// An upper bound on the variance of the part between a and b, divided by the square of half its
  /// width. It holds because every family's density is log-concave.
  DRMPC_INLINE double relative_variance(double a, double b) const {
    constexpr double kOfUniform = 1.0 / 3;
    const double ratio = 2 * scale / (b - a);
    return family == kUniform ? kOfUniform
                              : lesser((family == kNormal ? 1 : 2) * ratio * ratio, kOfUniform);
  }

  /// Where to split the part between a and b: at its middle, unless the mass lies far from there.
  DRMPC_INLINE double cut_point(double a, double b) const {
    const double middle = (a + b) / 2;
    if (family == kUniform) return middle;
    const double peak = lesser(greater(mean, a), b);
    const double reach = (family == kNormal ? 2 : 4) * scale;
    return lesser(greater(middle, peak - reach), peak + reach);
  }

  /// The rate at which the log-density falls at `value`, which may be a number or a pack.
  template <class Value>
  DRMPC_INLINE Value decay_at(Value value) const {
    if (family == kNormal) return (value - mean) * (1 / (scale * scale));
    const double rate = family == kLaplace ? 1 / scale : 0;
    return where(value > mean, rate) - where(value < mean, rate);
  }

  /// The value under which lies `fraction` of the mass between a and b.
  DRMPC_INLINE double quantile(double a, double b, double fraction) const {
    const double wanted = fraction * weight(a, b);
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
