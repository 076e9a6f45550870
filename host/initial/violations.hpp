// What is wrong with a point of an initial trajectory, in words; empty if nothing is.
#pragma once

#include <string>

#include "host/model/host_model.hpp"

namespace drmpc {

/// Of the states at `step`, and of the inputs that led to them from the point before.
std::string broken_limit(const System& system, const Matrix& points, int step);

/// For any support point, as the controller takes g. `before` is the state a step earlier.
std::string danger(const Scenario& scenario, HostModel& model, const double* point,
                   const double* before, int step);
/// A trajectory waits at its last point.
std::string danger(const Scenario& scenario, HostModel& model, const Matrix& points, int step);

/// The last step at which a trajectory must be safe.
int last_checked_step(const Scenario& scenario, const Matrix& points);

}  // namespace drmpc
