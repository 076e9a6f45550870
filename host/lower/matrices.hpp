// Which planner a model gets depends on what it is, and not on how it was written.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// If the lowered task is linear, and its cost is a quadratic with one optimum, both become
/// matrices.
void prefer_matrices(Scenario& scenario);

}  // namespace drmpc
