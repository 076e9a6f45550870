// Takes a scenario through every stage: it is lowered, tightened by any tube, and given an initial
// trajectory. Each function throws InputError if the method's premises do not hold.
#pragma once

#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

/// `found`, unless it is empty, is what the search for an initial trajectory would give.
CompiledScenario compile(Scenario given, const Matrix& found = {}, const Watch& watch = {});

/// Compiles one scenario, or one for each agent of a fleet. The agents get initial trajectories
/// that are clear of each other, one unit of length, and one capacity. `found` is empty, or has a
/// trajectory for each.
CompiledScenario compile_all(std::vector<Scenario> given, const std::vector<Matrix>& found,
                             const Watch& watch = {});

}  // namespace drmpc
