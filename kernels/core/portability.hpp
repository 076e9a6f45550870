// What lets one kernel source compile for each SIMD instruction set and for CUDA.
#pragma once

#include <cassert>  // IWYU pragma: export. Preconditions are asserted in the tests' builds.

#include "kernels/core/tolerances.hpp"  // IWYU pragma: export

// DRMPC_KERNEL marks a function that is a template on a Team. Each instruction set has its own team
// type, so the linker never merges code for different sets. Any other function must be
// DRMPC_INLINE, which leaves no symbol to merge. DRMPC_STAGE marks a kernel function that is too
// large to inline at each use.
#ifdef __CUDACC__
#if __CUDACC_VER_MAJOR__ * 100 + __CUDACC_VER_MINOR__ < 1204
#error "nvcc must be 12.4 or later: older ones are known to miscompile the planner"
#endif
#define DRMPC_KERNEL __device__ __forceinline__
#define DRMPC_STAGE __device__ __noinline__
#define DRMPC_INLINE __host__ __device__ __forceinline__
// Marks a template that host code calls with host functions, and device code with device functions.
#define DRMPC_CALLS_EITHER_SIDE _Pragma("nv_exec_check_disable")
// Other lanes write to the same arrays between barriers, so `__restrict__` would be untrue.
#define DRMPC_RESTRICT
#define DRMPC_UNROLL _Pragma("unroll")
#else
#define DRMPC_KERNEL inline
#ifdef NDEBUG
#define DRMPC_STAGE __attribute__((flatten, noinline))
#else
#define DRMPC_STAGE
#endif
#define DRMPC_INLINE __attribute__((always_inline)) inline
#define DRMPC_CALLS_EITHER_SIDE
#define DRMPC_RESTRICT __restrict__
#define DRMPC_UNROLL _Pragma("GCC unroll 16")
#endif

namespace drmpc {

inline constexpr double kInfinity = __builtin_huge_val();
inline constexpr double kLogOfTwo = 0.6931471805599453;  // NOLINT(modernize-use-std-numbers)
inline constexpr double kNan = __builtin_nan("");

/// The smallest multiple of `unit` that is at least `count`.
DRMPC_INLINE constexpr int round_up(int count, int unit) {
  return (count + unit - 1) / unit * unit;
}

}  // namespace drmpc
