// The learning controller as a policy, for a plant that follows each plan exactly.
#pragma once

#include "kernels/policy/learning/controller.hpp"

namespace drmpc {

/// With `Improves` false, a wrapper improves the plan instead.
template <Team T, bool Improves = true>
struct NominalPolicy {
  const LmpcController<T>& controller;
  Plan& own_plan;

  DRMPC_KERNEL Plan& plan() const { return own_plan; }
  DRMPC_KERNEL void observe(PlannedState /*state*/) const {}

  DRMPC_KERNEL Arrival arrival() const {
    constexpr bool kHasGeneralEnd =
        kSupports<T, Feature::kNonlinear, Feature::kTimedEnd, Feature::kNeighbours>;
    return controller.template has_arrived<kHasGeneralEnd>(own_plan) ? Arrival::kArrived
                                                                     : Arrival::kRunning;
  }

  DRMPC_KERNEL Decision act() const {
    Proof proof{0, false};
    if constexpr (Improves) proof = controller.improve_plan(own_plan);
    const int width = controller.problem.width();
    const Decision decision{own_plan.step,
                            own_plan.points,
                            own_plan.points + width,
                            {own_plan.points, width, own_plan.length},
                            own_plan.cost(),
                            proof,
                            false,
                            own_plan.has_lost_one()};
    once(controller.team, [&] { own_plan.shift(width); });
    return decision;
  }
};

}  // namespace drmpc
