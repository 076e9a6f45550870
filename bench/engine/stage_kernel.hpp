#pragma once

#include "bench/engine/stages.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc {

/// The batch has a team for each sequence, as a stage's input is in both.
cudaError_t launch_stage(const Simulation& problem, const ResidentBatch& batch, Stage stage,
                         int repeats, cudaStream_t stream);

}  // namespace drmpc
