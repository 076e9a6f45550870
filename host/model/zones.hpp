// Where the formulas of g can matter, so that the kernels need not run them anywhere else.
#pragma once

#include "host/model/constraint_view.hpp"

namespace drmpc {

/// For each formula, a box over `states`, as [formula][state][low, high]. Outside it the formula is
/// under delta, and no collision, for any w in `boxes`. It is empty if one of them has no such box.
Vector zones_of(const Scenario& scenario, const Boxes& boxes, const std::vector<int>& states);

}  // namespace drmpc
