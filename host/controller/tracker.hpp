// Keeps a plant on its plan. A plan begins at the predicted state, from which the real one differs
// by rounding, and unstable dynamics would magnify that without end. So the input gets the
// correction of an LQR along the plan, which is of the size of that rounding.
#pragma once

#include <span>

#include "host/compile/memory.hpp"
#include "kernels/ocp/plan.hpp"
#include "kernels/ocp/problem.hpp"
#include "kernels/qp/riccati.hpp"

namespace drmpc {

class Tracker {
 public:
  explicit Tracker(const Ocp& problem);

  /// Corrects the plan's first `input` for `state`, within the limits, and allocates nothing. Both
  /// are in the user's units, and the plan is in the kernels' `units`.
  void correct(const Ocp& problem, const Plan& plan, const Vector& units,
               std::span<const double> state, Vector& input);

 private:
  static constexpr int kSteps = 24;  ///< That the LQR looks ahead.
  static LqStages carve(const Ocp& problem, Carver& memory);
  void linearise(const Ocp& problem, const double* point, int stage);

  Carved<LqStages, carve> stages_;
  Vector point_;
  Vector change_;
};

}  // namespace drmpc
