// One warp, a thread for each lane. Blocks are one-dimensional and hold whole warps.
#pragma once

#include <cuda_runtime.h>

#include "kernels/core/team.hpp"
#include "kernels/cuda/grid.hpp"

namespace drmpc {

struct WarpTeam {
  using Real = double;
  using Mask = bool;
  static constexpr int width = kWarpLanes;
  static constexpr int threads = kWarpLanes;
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

  /// A bit for each lane in which `mask` holds.
  DRMPC_KERNEL static unsigned votes(Mask mask) { return __ballot_sync(kAllLanes, mask ? 1 : 0); }
  DRMPC_KERNEL static int count(unsigned votes) { return __popc(votes); }

  DRMPC_KERNEL static unsigned least(unsigned value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_min_sync(kAllLanes, value);
#else
    for (int distance = width / 2; distance > 0; distance /= 2) {
      const unsigned other = __shfl_xor_sync(kAllLanes, value, distance);
      value = other < value ? other : value;
    }
    return value;
#endif
  }

  /// The least value of any lane, none of which may hold NaN. The bits are flipped so that doubles
  /// sort as unsigned integers, and the minimum is then taken of each 32-bit half in turn.
  DRMPC_KERNEL static double lowest(Real value) {
    constexpr unsigned kSign = 1U << 31U;
    const unsigned flip = __double2hiint(value) < 0 ? ~0U : 0;
    const unsigned own = __double2hiint(value) ^ (flip | kSign);
    const unsigned high = least(own);
    const unsigned low = least(own == high ? __double2loint(value) ^ flip : ~0U);
    const unsigned back = high < kSign ? ~0U : 0;
    return __hiloint2double(static_cast<int>(high ^ (back | kSign)), static_cast<int>(low ^ back));
  }

  /// Shared memory for one object in each warp. Each `Site` type gets storage of its own.
  template <class Object, class Site>
  DRMPC_KERNEL static Object* storage_for() {
    alignas(Object) __shared__ std::byte bytes[kOwnBlockWarps][sizeof(Object)];
    return reinterpret_cast<Object*>(bytes[threadIdx.x / threads]);
  }
};

/// A warp for linear-quadratic problems among obstacles.
struct LinearWarpTeam : WarpTeam {};
template <>
inline constexpr Features kFeaturesOf<LinearWarpTeam> = kLinearFeatures;

}  // namespace drmpc
