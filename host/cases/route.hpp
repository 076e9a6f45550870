// A route for MPC or MPPI to follow, where its default terminal cost would lead into a dead end.
#pragma once

#include "host/task/compiled.hpp"

namespace drmpc {

/// The user's states along the initial trajectory that the learning controller would have. The
/// result is empty if none is found.
Matrix find_route(Scenario given, const Watch& watch = {});

/// Compiles a controller that does not learn, with its nominal trajectory. If that stalls under a
/// terminal cost that is only a guide, the controller is given a route.
CompiledScenario compile_and_try(Scenario given, const Watch& watch);
/// `compile_and_try`, which leaves the nominal trajectory out unless that could stall.
CompiledScenario compile_with_route(Scenario given, const Watch& watch);

}  // namespace drmpc
