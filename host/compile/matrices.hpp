// Which planner a model gets depends on what it is, and not on how it was written.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Leaves the cost as either positive definite weights or one formula.
void add_up_cost(Scenario& scenario);

/// If the dynamics are linear and the cost is such a quadratic, both become matrices.
void prefer_matrices(Scenario& scenario);

}  // namespace drmpc
