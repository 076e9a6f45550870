// An ambiguity set, and what is asked of the worst-case CVaR over it.
#pragma once

#include <cstdint>

#include "kernels/risk/cvar.hpp"

namespace drmpc {

enum class Ambiguity : std::uint8_t { kTotalVariation, kWasserstein, kEmpirical, kRobust, kKl };

struct AmbiguitySet {
  Ambiguity kind;
  Law centre;  ///< The empirical law. The robust set reads only its size.
  double beta;
  double radius;
  const double* distances;  ///< [size][size] between support points; Wasserstein only.
  /// The support points from left to right, if w is scalar.
  const int* order = nullptr;
};

/// The risks that the caller needs exactly. For a risk at or under `floor`, any upper bound that is
/// also at or under it will do. For one above `ceiling`, any upper bound will.
struct Interest {
  double floor = -kInfinity;
  double ceiling = kInfinity;
};

/// Lane arrays of scratch that a worst-case CVaR needs, for each support point.
inline constexpr int kRiskScratch = 3;

}  // namespace drmpc
