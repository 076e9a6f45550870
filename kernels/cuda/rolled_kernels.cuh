// The kernel headers, with their loops left rolled. nvcc unrolls every loop over a run-time size
// and has no flag to stop it; unrolled, the planner needs more registers than 16 warps can have.
#pragma once

// The libraries come first, so that the macro touches only the project's code.
#include <cuda_runtime.h>
#include <math.h>  // NOLINT(modernize-deprecated-headers)

#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory_resource>

#include "kernels/core/random.hpp"

#ifdef __CUDA_ARCH__
#define for _Pragma("unroll 1") for
#endif
#include "kernels/cuda/queue.cuh"
#include "kernels/sim/closed_loop.hpp"
#undef for

namespace drmpc {

/// Calls `body(loop)` for each sequence of the batch.
template <Team T, class Body>
DRMPC_KERNEL void for_sequences(const Simulation& simulation, const ResidentBatch& batch,
                                int iteration, Body body) {
  for_queue(batch, batch.count, [&](int index, const TeamMemory& memory) {
    body(
        closed_loop<T>(simulation, batch.sequences[index], memory, batch.first + index, iteration));
  });
}

}  // namespace drmpc
