// A scenario's dynamics, cost and constraints, laid out for the kernels in the scenario's units.
#pragma once

#include <algorithm>
#include <vector>

#include "host/model/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// The result points into `memory`.
Model make_model(const Scenario& scenario, ProblemMemory& memory);
/// This form also gives the host a copy of each source's constraint.
Model make_model(const Scenario& scenario, ProblemMemory& memory,
                 std::vector<ConstraintView>& constraints);

/// `LeastDistanceQp::rounding` for numbers of this size.
inline double rounding_unit(double largest) { return std::max(1.0, 1e-4 * largest); }

}  // namespace drmpc
