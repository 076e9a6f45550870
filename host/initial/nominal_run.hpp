// The run of a controller that has no initial trajectory, on its own model and with no noise.
#pragma once

#include "host/task/compiled.hpp"

namespace drmpc {

/// A row for each step, in the user's units. It stops early if the state runs away.
Matrix nominal_run(const CompiledScenario& scenario);

}  // namespace drmpc
