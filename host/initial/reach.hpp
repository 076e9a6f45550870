// What the limits alone rule out. A box that holds every state which the system can be in is
// stepped forward from the start, so what it does not hold is impossible, whatever the inputs.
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
