// Learning can stall far above the best trajectory, and a study then also looks safer than the task
// would be once it is learned.
#pragma once

#include <string>

#include "host/backend/backend.hpp"
#include "host/cases/cases.hpp"

namespace drmpc {

/// Runs sequence 0 of the first learning case that does not set `mpc.refine`, and measures what
/// refining would save. Returns a warning if that is over 1 % of the cost. Returns an empty string
/// otherwise, or if the run is stopped.
std::string stall_warning(const Cases& cases, const Control& control);

}  // namespace drmpc
