// What the writer and the reader of a study file agree on. docs/study-file.md describes the format.
#pragma once

#include <cstdint>
#include <type_traits>

#include "kernels/learning/outcome.hpp"

namespace drmpc {

inline constexpr const char* kFormatName = "drmpc-study";
inline constexpr std::int32_t kFormatVersion = 1;

/// Calls `visit(name, meaning, member)` for each variable over case, sequence and iteration.
template <class Visit>
void for_outcome_variables(Visit visit) {
  visit("cost", "cost of the whole stored trajectory", &Outcome::cost);
  visit("steps", "steps until within tolerance of the target", &Outcome::steps);
  visit("status", "how the iteration ended", &Outcome::status);
  visit("collided", "whether an observed w caused a collision", &Outcome::collided);
  visit("collision_probability", "exact chance of a collision under the true law",
        &Outcome::collision_probability);
  visit("true_risk", "highest CVaR under the true law", &Outcome::true_risk);
  visit("robust_risk", "highest worst-case CVaR over the ambiguity set", &Outcome::robust_risk);
  visit("radius", "radius of the ambiguity set", &Outcome::radius);
  visit("safe_set_size", "states in the safe set at the start", &Outcome::safe_set_size);
  visit("safe_trajectories", "trajectories in the safe set at the start",
        &Outcome::safe_trajectories);
  visit("dropped_after", "iteration after which it left the safe set; 0 if never",
        &Outcome::dropped_after);
  visit("proven_plans", "plans proven optimal", &Outcome::proven_plans);
  visit("lost_plans", "steps at which a cheaper plan was lost to rounding or length",
        &Outcome::lost_plans);
  visit("nan_rollouts", "rollouts given up because a formula was NaN", &Outcome::nan_rollouts);
  visit("law_in_set", "whether the true law lay in the ambiguity set", &Outcome::law_in_set);
}

/// The type in which a member of `Outcome` is stored: xarray drops booleans and enums.
template <class Member>
using Storage = std::conditional_t<sizeof(Member) == 1, std::int8_t, Member>;

}  // namespace drmpc
