// Interval arithmetic on formulas themselves: bounds that are again formulas, with derivatives.
#pragma once

#include <span>
#include <vector>

#include "host/formula/graph.hpp"

namespace drmpc {

/// Where the two are one expression, it is exact.
struct Enclosure {
  Expression low;
  Expression high;
};

/// Builds in `graph` bounds on one operation. `is_square` says that its arguments are the same.
Enclosure enclose(Graph& graph, Op op, Enclosure a, Enclosure b, bool is_square);

/// Builds in `graph` bounds on `roots` of `from`, for all values of its variables within `box`.
/// They are infinite where a divisor may be 0.
std::vector<Enclosure> enclose(Graph& graph, const Graph& from, std::span<const Expression> roots,
                               std::span<const Enclosure> box);

}  // namespace drmpc
