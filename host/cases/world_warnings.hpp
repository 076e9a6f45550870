// What may mislead, or cannot be run, in a world whose disturbances have a memory, shift or move.
#pragma once

#include "host/cases/warnings.hpp"

namespace drmpc {

/// Some have no text.
std::vector<Warning> world_warnings_of(const CompiledScenario& scenario);

/// Whether a hazard is drawn afresh at each step of a model in continuous time.
bool depends_on_step_length(const Scenario& scenario, int source);

/// Throws InputError if a log, a recording or an obstacle's path is too short for a whole run.
void check_length_of_data(const CompiledScenario& scenario);

}  // namespace drmpc
