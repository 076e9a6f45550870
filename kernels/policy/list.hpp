// The policies that `controller.type` can name. The list is closed, so no call is virtual.
#pragma once

#include "kernels/policy/external.hpp"
#include "kernels/policy/feedback.hpp"
#include "kernels/policy/predictive/mpc.hpp"
#include "kernels/policy/predictive/mppi.hpp"
#include "kernels/policy/recovery.hpp"

namespace drmpc {

template <class... Each>
struct PolicyList {};

/// In the order of `PolicyKind`.
template <Team T>
using Policies =
    PolicyList<RecoveryPolicy<T>, StepwisePolicy<T, FeedbackRule<T>>, StepwisePolicy<T, MpcRule<T>>,
               StepwisePolicy<T, MppiRule<T>>, StepwisePolicy<T, ExternalRule<T>>>;

template <Team T, class Visit, class First, class... Rest>
DRMPC_KERNEL auto visit_policy(PolicyList<First, Rest...> /*list*/, int kind,
                               const LmpcController<T>& controller, Visit visit) {
  if constexpr (sizeof...(Rest) > 0 && kSupports<T, Feature::kOtherPolicies>) {
    if (kind > 0) return visit_policy(PolicyList<Rest...>{}, kind - 1, controller, visit);
  }
  return visit(shared(T{}, [&] { return First(controller); }));
}

/// Returns `visit(policy)`, for the policy of a controller that measures its plant.
template <Team T, class Visit>
DRMPC_KERNEL auto with_policy(const LmpcController<T>& controller, Visit visit) {
  return visit_policy(Policies<T>{}, static_cast<int>(controller.problem.policy.kind), controller,
                      visit);
}

}  // namespace drmpc
