// Which planner a model gets depends on what it is, and not on how it was written.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// If the lowered task is linear, and its cost is a quadratic with one optimum, both become
/// matrices.
void prefer_matrices(Scenario& scenario);

// These two take a task that is not yet lowered, whose formulas may read the time in any way.
bool has_linear_dynamics(const Scenario& given);
/// Whether the constraints are linear too, and every cost is quadratic.
bool is_linear_quadratic(const Scenario& given);

}  // namespace drmpc
