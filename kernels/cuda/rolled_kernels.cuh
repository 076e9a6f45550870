// The kernel headers, with their loops left rolled. nvcc unrolls every loop over a run-time size
// and has no flag to stop it; most run a few times, and unrolled they take more instructions and
// registers. The hot ones use `for_few`.
#pragma once

// The libraries come first, so that the macro touches only the project's code.
#include <cuda_runtime.h>
#include <math.h>  // NOLINT(modernize-deprecated-headers)

#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>

#include "kernels/core/loops.hpp"
#include "kernels/core/random.hpp"

#ifdef __CUDA_ARCH__
#define for _Pragma("unroll 1") for
#endif
#include "kernels/cuda/queue.cuh"
#include "kernels/loop/lane_loop.hpp"
#include "kernels/loop/phases.hpp"
#undef for
