// One warp, a thread for each lane. Blocks are one-dimensional and hold whole warps.
#pragma once

#include <cuda_runtime.h>

#include "kernels/core/team.hpp"

namespace drmpc {

struct WarpTeam {
  using Real = double;
  using Mask = bool;
  static constexpr int width = 32;
  static constexpr int threads = 32;
  static constexpr unsigned kAllLanes = 0xffffffffU;

  DRMPC_KERNEL static int thread() { return static_cast<int>(threadIdx.x % threads); }
  DRMPC_KERNEL static Real lane() { return thread(); }
  DRMPC_KERNEL static Real load(const double* from) { return from[thread()]; }
  DRMPC_KERNEL static void store(double* to, Real value) { to[thread()] = value; }
  DRMPC_KERNEL static bool any(Mask mask) { return __any_sync(kAllLanes, mask ? 1 : 0) != 0; }
  DRMPC_KERNEL static void sync() { __syncwarp(kAllLanes); }

  DRMPC_KERNEL static Real gather(const double* from, int stride, int last) {
    return from[lesser(thread(), last) * stride];
  }

  /// No lane may hold NaN, or the lanes would disagree.
  DRMPC_KERNEL static double lowest(Real value) {
    for (int distance = width / 2; distance > 0; distance /= 2) {
      value = lesser(value, __shfl_xor_sync(kAllLanes, value, distance));
    }
    return value;
  }
};

/// A warp for linear-quadratic problems among obstacles.
struct LinearWarpTeam : WarpTeam {};
template <>
inline constexpr bool kGeneral<LinearWarpTeam> = false;

}  // namespace drmpc
