// Finds what the limits alone rule out, by interval arithmetic. A box that holds every reachable
// state is stepped forward from the start, so a state outside it is impossible whatever the inputs.
#pragma once

#include <string>

#include "host/scenario/scenario.hpp"

namespace drmpc {

struct Reach {
  std::string
      proof_of_infeasibility;  ///< Which state must pass its limit, and when; empty if none need.
  int fewest_steps = 0;        ///< No shorter trajectory ends on the target.
  std::string shortfall;       ///< Which state cannot be at its target in time; empty if all may.
};

Reach bound_reach(const Scenario& scenario, int steps);

}  // namespace drmpc
