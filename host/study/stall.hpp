// Learning can stall far above the best trajectory, and a study then also looks safer than the task
// would be once it is learned.
#pragma once

#include <string>

#include "host/backend/backend.hpp"
#include "host/cases/cases.hpp"

namespace drmpc {

/// Runs one sequence of the first case that has no `mpc.refine`, and sees what that would save.
/// Returns a warning if it is much; and else, or if it is stopped, nothing.
std::string stall_warning(const Cases& cases, const Control& control);

}  // namespace drmpc
