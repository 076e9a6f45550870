// The nominal trajectory of a controller that has no initial trajectory: its closed loop on the
// model, with no noise.
#pragma once

#include "host/task/compiled.hpp"

namespace drmpc {

/// A row for each step, in the user's units. It stops early if the state diverges.
Matrix nominal_run(const CompiledScenario& scenario);

}  // namespace drmpc
