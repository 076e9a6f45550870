// A planner that was compiled for one scenario, loaded on a device.
#pragma once

#include <memory>

#include "host/backend/cuda/devices.hpp"
#include "host/backend/cuda/nvrtc.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {

class CompiledKernel {
 public:
  /// `device` must be the calling thread's current one. Throws RunError if it refuses the code.
  CompiledKernel(const KernelCode& code, int block_warps, const Device& device);

  /// As in `ResidentBlocks`.
  int resident_blocks() const { return resident_blocks_; }
  /// It takes the place of `launch_general`.
  cudaError_t launch(Phase phase, Simulation simulation, ResidentBatch batch, int iteration,
                     cudaStream_t stream) const;

 private:
  std::shared_ptr<void> library_;
  const void* kernel_ = nullptr;
  int joined_ = 1;  ///< How many of a batch's blocks make one of this kernel's.
  int resident_blocks_ = 0;
};

}  // namespace drmpc::gpu
