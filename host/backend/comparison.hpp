// Checks one back end against another, plan by plan. Plans must agree to 1e-6. Rounding may lead a
// local search to another plan whose cost is within 1 %. That sequence has then switched plans, and
// is compared no further. With formulas, the GPU's own log, atan2 and powers make that likelier.
#pragma once

#include <string>

#include "host/backend/backend.hpp"

namespace drmpc {

/// Relative differences that rounding explains.
inline constexpr double kAgreement = 1e-6;

struct Comparison {
  int sequences = 0;
  int plans = 0;  ///< The plans that agree, made from the same state and safe set.
  double largest_difference = 0;
  /// The sequences that switched plans: rounding led a search to another plan of nearly the same
  /// cost. Nothing after that is comparable.
  int switched = 0;
  std::string fault;  ///< Empty if they agree.
};

/// All of a scenario's sequences as one batch, or as several of `size`, with their trajectories.
/// Throws RunError if `control.stop` is set. It leaves the control's count of iterations as it was.
Batch run_whole(Backend& backend, CompiledScenario scenario, Control& control, int size = 0);

inline Batch run_whole(Backend& backend, const CompiledScenario& scenario, int size = 0) {
  Control control;
  return run_whole(backend, scenario, control, size);
}

/// It is a fault if every sequence switches plans at its first step, since nothing then shows
/// agreement.
Comparison compare(const CompiledScenario& scenario, const Batch& reference, const Batch& other);

/// Whether more sequences switched plans than rounding explains. Use it on many sequences of the
/// two-robot example, or on the sum over all the examples: one sensitive problem may switch in all
/// its sequences.
inline bool parts_too_often(const Comparison& result) {
  return 4 * result.switched > result.sequences;
}

}  // namespace drmpc
