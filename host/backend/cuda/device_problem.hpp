// One case, copied to one device.
#pragma once

#include <vector>

#include "host/backend/cuda/stream.hpp"
#include "host/compile/world_view.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {

/// Keeps a problem's arrays on the device of `stream`, which is needed only while they are added.
class DeviceArrays final : public ProblemMemory {
 public:
  explicit DeviceArrays(const Stream& stream) : stream_(stream) {}

  const double* keep_product(const Matrix& left, const Matrix& right) override {
    const DeviceMatrix second{keep(left.values), left.columns};
    const DeviceMatrix first{keep(right.values), right.columns};
    auto* product = reinterpret_cast<double*>(allocate(sizeof(double) * left.rows * right.columns));
    // To cuBLAS a row-major matrix is its transpose, and (L R)' = R' L'.
    stream_.multiply(right.columns, left.rows, left.columns, first, second, product);
    stream_.wait();
    return product;
  }

 private:
  std::byte* allocate(std::size_t bytes) {
    return blocks_.emplace_back(device_memory(bytes)).get();
  }

  const void* keep_bytes(std::span<const std::byte> bytes) override {
    std::byte* copy = allocate(bytes.size());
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
};

}  // namespace drmpc::gpu
