// Dynamics that are given as rates: x+ is `substeps` steps of the classical Runge-Kutta method.
#pragma once

#include <string>
#include <vector>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Adds the next state to the scenario's graph. Throws InputError if that makes it too large.
std::vector<Expression> discretise(Scenario& scenario);

/// Says how that is inaccurate at or near these points, and what would mend it; empty if it is not.
std::string integration_fault(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
