// When the constraints that have a "when" begin to apply.
#pragma once

#include "host/scenario/scenario.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

/// The first step at which a constraint applies, or `latest + 1` if there is none by then.
int first_step_of(const Scenario& given, const Condition& constraint, int latest);

/// Whether it compares an input, and so applies at no trajectory's last state.
bool reads_inputs(const Scenario& given, const Condition& constraint);

/// The constraint that a task with a goal is likeliest to finish before. Its place is 0 if there is
/// none, as where the task has a duration, or ends by waiting at its target.
LateConstraint last_to_begin(const Scenario& given);

}  // namespace drmpc
