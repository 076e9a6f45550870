// Trajectories that end by coasting. Some states, such as heat with no fan, cannot be steered to
// their target but die away by themselves, so no short trajectory ends on it exactly. A search can
// give each of those an input of its own, and leave the real system to do that input's work by
// waiting.
#pragma once

#include <optional>
#include <vector>

#include "host/model/host_model.hpp"

namespace drmpc {

/// The states that return to the target with no input, when they alone are moved from it.
/// `scales` are those of `scales_of`.
std::vector<int> settling_states(const Scenario& scenario, const Vector& scales);

/// The states that, to first order at the target, the inputs cannot steer both ways.
std::vector<int> unsteerable_states(const Scenario& scenario, const Vector& scales);

/// The scenario with a further input added to each of `states`.
Scenario with_direct_inputs(Scenario scenario, const std::vector<int>& states);

/// Drives the real system with its own inputs of `plan`, corrects those until coasting after them
/// ends on the target, and returns all the points. Limits and risk are for the caller to check.
std::optional<Matrix> drive_and_coast(const Scenario& scenario, const Matrix& plan,
                                      const Vector& scales);

}  // namespace drmpc
