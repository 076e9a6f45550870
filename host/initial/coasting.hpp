// Trajectories that end by coasting. Some states, such as heat with no fan, cannot be steered to
// their target but die away by themselves, so no short trajectory ends on it exactly. A search can
// give each of those an input of its own, and leave the real system to do that input's work by
// waiting.
#pragma once

#include <optional>
#include <vector>

#include "host/model/host_model.hpp"

namespace drmpc {

/// The states that return to the target with no input, when each alone is moved from it. `scales`
/// are those of `scales_of`.
std::vector<int> settling_states(const Scenario& scenario, const Vector& scales);

/// The states that, to first order at the target, the inputs cannot steer in both directions.
std::vector<int> unsteerable_states(const Scenario& scenario, const Vector& scales);

/// The scenario with a further input added to each of `states`.
Scenario with_direct_inputs(Scenario scenario, const std::vector<int>& states);

/// Takes the real inputs of `plan`, corrects them until coasting after them for up to 5,000 steps
/// ends on the target, and returns all the points. The caller must check the limits and the risk.
std::optional<Matrix> drive_and_coast(const Scenario& scenario, const Matrix& plan,
                                      const Vector& scales);

}  // namespace drmpc
