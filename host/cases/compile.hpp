// Compiles a scenario: it is lowered, tightened by any tube, and given an initial trajectory. Each
// function throws InputError if the method's premises do not hold.
#pragma once

#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

/// Compiles one scenario. If `found` is not empty, it is used in place of the search for an initial
/// trajectory.
CompiledScenario compile(Scenario given, const Matrix& found = {}, const Watch& watch = {});

/// Compiles one scenario, or one for each agent of a fleet. The agents get initial trajectories
/// that are clear of each other, a common unit of length, and a common limit on a trajectory's
/// length. `found` is empty, or has an initial trajectory for each.
CompiledScenario compile_all(std::vector<Scenario> given, const std::vector<Matrix>& found,
                             const Watch& watch = {});

}  // namespace drmpc
