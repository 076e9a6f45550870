// Whether a formula is concave, by the composition rules of convex analysis (Grant, Boyd and Ye,
// Disciplined Convex Programming, 2006). A false answer means only that they do not show it.
#pragma once

#include <span>

#include "host/formula/graph.hpp"

namespace drmpc {

/// Whether the roots are jointly concave in the variables `moving`, for any values of the others.
bool are_concave(const Graph& graph, std::span<const Expression> roots,
                 std::span<const int> moving);

}  // namespace drmpc
