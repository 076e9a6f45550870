// Dynamics that are given as rates: x+ is `substeps` steps of the classical Runge-Kutta method.
#pragma once

#include <string>
#include <vector>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// The graph's first variables after a time of `length`, in the scenario's substeps. `rate` has the
/// rate of each. Throws InputError if that makes the graph too large.
std::vector<Expression> integrate(Graph& graph, const std::vector<Expression>& rate, double length,
                                  const Scenario& scenario);

/// Adds the next state to the scenario's graph. Throws InputError if that makes it too large.
std::vector<Expression> discretise(Scenario& scenario);

/// A warning if the integration is off by over 1 % of a state's travel, at these points or with
/// their inputs at the limits. It names the substeps that would do. Empty if the integration is
/// accurate.
std::string integration_fault(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
