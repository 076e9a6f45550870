// What the host does around any back end for the values that are drawn once for a sequence.
#pragma once

#include <memory>

#include "host/backend/backend.hpp"

namespace drmpc {

/// `backend.prepare`, but the runner also records the drawn parameters, and with [vary] sets up
/// each sequence's own task. `backend` must outlive it.
std::unique_ptr<Runner> make_runner(Backend& backend, const CompiledScenario& scenario);

}  // namespace drmpc
