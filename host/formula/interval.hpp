// Bounds on formulas over a box of their variables, by interval arithmetic.
#pragma once

#include <span>
#include <vector>

#include "host/formula/graph.hpp"

namespace drmpc {

/// Either end may be infinite. Ends are not rounded outwards, so allow for a few units of rounding.
struct Interval {
  double low;
  double high;
};

/// Holds every value but NaN that `op` gives for arguments in `a` and `b`.
Interval enclose(Op op, Interval a, Interval b);

/// An enclosure of each of `roots`, which read only the variables that `box` bounds.
std::vector<Interval> enclose(const Graph& graph, std::span<const Expression> roots,
                              std::span<const Interval> box);

}  // namespace drmpc
