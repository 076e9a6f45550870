// One case, copied to one device.
#pragma once

#include <atomic>
#include <vector>

#include "host/backend/cuda/batch_layout.hpp"
#include "host/compile/world_view.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {

/// Keeps a problem's arrays on the device of `stream`, which is needed only while they are added.
class DeviceArrays final : public ProblemMemory {
 public:
  explicit DeviceArrays(const Stream& stream) : stream_(stream) {}

 private:
  const void* keep_bytes(std::span<const std::byte> bytes) override {
    std::byte* copy = blocks_.emplace_back(device_memory(bytes.size())).get();
    stream_.upload(bytes.data(), bytes.size(), copy);
    return copy;
  }

  const Stream& stream_;
  std::vector<Memory> blocks_;
};

struct DeviceProblem {
  DeviceProblem(const CompiledScenario& scenario, const Stream& stream)
      : arrays(stream), views(scenario, kWarpLanes, arrays) {}

  DeviceArrays arrays;
  Simulations views;
  std::atomic<int> room = first_room(views.longest.problem);  ///< For a trajectory, so far.
};

}  // namespace drmpc::gpu
