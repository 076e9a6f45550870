// Sorts failures into distinct regions, and picks examples of each.
#pragma once

#include <vector>

#include "host/rare/trials.hpp"
#include "host/results/stored/stored_failures.hpp"

namespace drmpc {

inline constexpr int kFailuresKept = 20;

struct Regions {
  Vector shares;  ///< Each region's part of the probability, the largest first.
  /// They begin with one from each region, as far as there is room.
  ChosenFailures examples;
};

/// Failures are in one region if they lie in about the same direction from the origin of the random
/// space, or are joined by others that do.
Regions find_regions(const Failures& failures, Trials& trials);

}  // namespace drmpc
