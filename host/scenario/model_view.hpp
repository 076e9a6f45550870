// The kernels' views of a scenario. Each points into `memory`.
#pragma once

#include "host/scenario/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

LinearDynamics make_dynamics(const System& system, ProblemMemory& memory);
Scene make_scene(const Scenario& scenario, ProblemMemory& memory);

/// The states that the constraint reads, in rising order.
std::vector<int> states_read(const Geometry& geometry);

/// For teams whose width divides `lanes`.
ProblemView make_problem(const Scenario& scenario, int lanes, ProblemMemory& memory);

}  // namespace drmpc
