// What a Controller gives back. Arrays have a row for each step, one after another.
#pragma once

#include <cstdint>
#include <vector>

namespace drmpc {

enum class PlanStatus : std::uint8_t {
  kOptimal,    ///< Verified, and proven to be the cheapest.
  kVerified,   ///< It keeps the limits and the risk constraint, and leads to the target.
  kFallback,   ///< None could be verified. Its input is within the limits, and no more is known.
  kUnplanned,  ///< The controller makes no plans. Its input is within the limits.
};

struct ControlPlan {
  std::vector<double> input;   ///< The one to apply now.
  std::vector<double> states;  ///< `horizon + 1` rows, from the current state.
  std::vector<double> inputs;  ///< `horizon` rows.
  double cost = 0;             ///< From here to the target.
  double bound = 0;            ///< No plan costs less; 0 where nothing is proven.
  PlanStatus status = PlanStatus::kVerified;
};

/// The steps that were taken, and from within the tolerance, the rest of the last plan. If the
/// plant left the plan, or there is a tube, just the states that were seen.
struct ControlTrajectory {
  std::vector<double> states;  ///< From the start to the target.
  std::vector<double> inputs;  ///< One row fewer.
  double cost = 0;
};

}  // namespace drmpc
