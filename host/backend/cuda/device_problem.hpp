// One case, copied to one device.
#pragma once

#include <atomic>
#include <vector>

#include "host/backend/cuda/batch_layout.hpp"
#include "host/backend/cuda/compiled_kernel.hpp"
#include "host/backend/cuda/stream.hpp"
#include "host/layout/simulations.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {

/// Keeps a problem's arrays on the device of `stream`, which is needed only until `finish`.
class DeviceArrays final : public ProblemMemory {
 public:
  explicit DeviceArrays(const Stream& stream) : stream_(stream) {}

  /// Copies all the arrays to the device, with one wait.
  void finish() {
    for (std::size_t i = 0; i < blocks_.size(); ++i)
      stream_.upload(contents_[i].data(), contents_[i].size(), blocks_[i].get());
    stream_.wait();
    contents_.clear();
  }

 private:
  const void* keep_bytes(std::span<const std::byte> bytes) override {
    std::byte* copy = blocks_.emplace_back(device_memory(bytes.size())).get();
    contents_.emplace_back(bytes.begin(), bytes.end());
    return copy;
  }

  const Stream& stream_;
  std::vector<std::vector<std::byte>> contents_;
  std::vector<Memory> blocks_;
};

struct DeviceProblem {
  DeviceProblem(const CompiledScenario& scenario, const Stream& stream)
      : arrays(stream), views(scenario, kWarpLanes, arrays) {
    arrays.finish();
  }

  DeviceArrays arrays;
  Simulations views;
  const CompiledKernel* compiled = nullptr;  ///< It plans in place of the built-in kernels.
  std::atomic<int> trajectory_capacity =
      first_capacity(views.longest.problem);  ///< In points; it grows as needed.
};

}  // namespace drmpc::gpu
