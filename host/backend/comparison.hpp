// Checks one back end against another.
#pragma once

#include <string>

#include "host/backend/backend.hpp"

namespace drmpc {

/// Relative differences that rounding explains.
inline constexpr double kAgreement = 1e-6;

struct Comparison {
  int plans = 0;  ///< Made from the same state and safe set, and so comparable.
  double largest_difference = 0;
  /// Sequences in which rounding tipped a search towards another, nearly as cheap, plan. Nothing
  /// after that is comparable.
  int parted = 0;
  std::string fault;  ///< Empty if they agree.
};

/// All of a scenario's sequences as one batch, or as several of `size`, with their trajectories.
Batch run_whole(Backend& backend, CompiledScenario scenario, int size = 0);

Comparison compare(const CompiledScenario& scenario, const Batch& reference, const Batch& other);

}  // namespace drmpc
