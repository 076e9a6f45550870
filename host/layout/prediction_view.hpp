// What a planning controller is told of the obstacles that move by themselves. Of recorded tracks,
// that is only the prediction errors in their training file.
#pragma once

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/policy/learning/problem.hpp"

namespace drmpc {

/// Gives `problem` its `prediction`, and a last source for it, whose constraint also joins
/// `constraints`. `problem` must have its model.
void add_prediction(const ScaledScenario& scenario, int horizon, ProblemMemory& memory,
                    std::vector<ConstraintView>& constraints, Lmpc& problem);

}  // namespace drmpc
