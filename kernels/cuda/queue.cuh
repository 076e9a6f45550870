// Teams that stay resident and take their work from a queue, so that a slow sequence stalls nobody.
#pragma once

#include "kernels/cuda/resident_batch.hpp"
#include "kernels/cuda/warp_team.cuh"

namespace drmpc {

/// The index of this thread's team. It goes through a shuffle, or the compiler would keep every
/// value that is derived from it in registers throughout.
DRMPC_KERNEL int own_team() {
  const auto team = static_cast<int>(blockIdx.x * kOwnBlockWarps + threadIdx.x / kWarpLanes);
  return __shfl_sync(WarpTeam::kAllLanes, team, 0);
}

/// Takes the next item from the queue. An index of `batch.count` or more means that none is left.
DRMPC_KERNEL int take_item(const ResidentBatch& batch) {
  const int taken = WarpTeam::thread() == 0 ? atomicAdd(&batch.progress->taken, 1) : 0;
  return __shfl_sync(WarpTeam::kAllLanes, taken, 0);
}

}  // namespace drmpc
