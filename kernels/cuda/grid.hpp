// The shape of every launch.
#pragma once

namespace drmpc {

inline constexpr int kWarpLanes = 32;
inline constexpr int kWarpsPerBlock = 4;
inline constexpr int kBlockThreads = kWarpsPerBlock * kWarpLanes;

}  // namespace drmpc
