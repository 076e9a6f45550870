#pragma once

#include "bench/engine/stages.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc {

/// The batch must have a team for each sequence, because a stage's input lies in the memory of
/// both.
cudaError_t launch_stage(const Simulation& problem, const ResidentBatch& batch, Stage stage,
                         int repeats, cudaStream_t stream);

}  // namespace drmpc
