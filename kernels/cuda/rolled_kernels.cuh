// The kernel headers, with their loops left rolled. nvcc unrolls every loop over a run-time size
// and has no flag to stop it; unrolled, the planner needs more registers than 16 warps can have.
#pragma once

// The libraries come first, so that the macro touches only the project's code.
#include <cuda_runtime.h>
#include <math.h>  // NOLINT(modernize-deprecated-headers)

#include <concepts>
#include <cstddef>
#include <cstdint>

#include "kernels/core/random.hpp"

#ifdef __CUDA_ARCH__
#define for _Pragma("unroll 1") for
#endif
#include "kernels/cuda/queue.cuh"
#include "kernels/learning/iteration.hpp"
#undef for
