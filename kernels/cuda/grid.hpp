// The shape of every launch.
#pragma once

#include "kernels/core/features.hpp"

namespace drmpc {

inline constexpr int kWarpLanes = 32;
inline constexpr int kWarpsPerBlock = 4;
inline constexpr int kBlockThreads = kWarpsPerBlock * kWarpLanes;

/// The features of the linear kernel. The general kernel has all of them.
inline constexpr Features kLinearFeatures = kFeatures<>;

}  // namespace drmpc
