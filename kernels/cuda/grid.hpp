// The shape of every launch.
#pragma once

#include "kernels/core/features.hpp"

namespace drmpc {

inline constexpr int kWarpLanes = 32;
inline constexpr int kWarpsPerBlock = 4;
inline constexpr int kBlockThreads = kWarpsPerBlock * kWarpLanes;

/// The warps in a block of the kernel that is being compiled. A kernel for one scenario may join
/// several of a batch's blocks into one.
#ifdef DRMPC_BLOCK_WARPS
inline constexpr int kOwnBlockWarps = DRMPC_BLOCK_WARPS;
#else
inline constexpr int kOwnBlockWarps = kWarpsPerBlock;
#endif

/// The features of the linear kernel. The general kernel has all of them.
inline constexpr Features kLinearFeatures = kFeatures<>;

}  // namespace drmpc
