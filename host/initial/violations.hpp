// What is wrong with a point of an initial trajectory, in words; empty if nothing is.
#pragma once

#include <string>

#include "host/model/host_model.hpp"

namespace drmpc {

/// Checks the states at `step`, and the inputs that led to them from the point before.
std::string broken_limit(const System& system, const Matrix& points, int step);

/// Checks g for every support point, as the controller evaluates it. `before` is the state a step
/// earlier.
std::string danger(const Scenario& scenario, HostModel& model, const double* point,
                   const double* before, int step);
/// Checks one step of a trajectory, which waits at its last point.
std::string danger(const Scenario& scenario, HostModel& model, const Matrix& points, int step);

/// The last step at which a trajectory must be safe.
int last_checked_step(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
