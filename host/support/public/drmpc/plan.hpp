// The results of a Controller's calls. Each array is flat, with a row for each step, row after row.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

namespace drmpc {

/// What is known about a plan.
enum class PlanStatus : std::uint8_t {
  kOptimal,    ///< Verified, and proven to be the cheapest.
  kVerified,   ///< It keeps the limits and the risk constraint.
  kFallback,   ///< No plan could be verified. Only the limits on the input are certain to hold.
  kUnplanned,  ///< A feedback controller, which makes no plans. The input is within its limits.
};

/// The result of `Controller::plan`.
struct ControlPlan {
  std::vector<double> input;  ///< The input to apply now.
  /// The predicted states: `horizon + 1` rows, from the current state.
  std::vector<double> states;
  std::vector<double> inputs;  ///< The planned inputs: `horizon` rows.
  /// The cost from the current state to the target. It is an estimate for a fallback, and NaN for a
  /// feedback controller. For MPC and MPPI it is the cost of the horizon plus the terminal cost.
  double cost = 0;
  /// A proven lower bound on the cost of any plan. Where nothing is proven it is 0, or minus
  /// infinity if costs can be negative.
  double bound = 0;
  PlanStatus status = PlanStatus::kVerified;
};

/// The trajectory of one iteration, from `Controller::end_iteration`. It has the steps that were
/// taken, followed by the rest of the last plan, which leads from within `mpc.tolerance` to the
/// target. If the plant left the plan, or there is a tube, it has only the measured states.
struct ControlTrajectory {
  std::vector<double> states;  ///< A row for each step, from the start to the end.
  std::vector<double> inputs;  ///< One row fewer than `states`.
  double cost = 0;
};

/// The positions of the obstacles that move by themselves, by their numbers. Random walks are
/// numbered from 0, in the scenario's order. A track may have any greater number, which it must
/// keep for as long as it is seen.
using ObstaclePositions = std::map<std::int64_t, std::vector<double>>;

}  // namespace drmpc
