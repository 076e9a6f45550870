// What a test of a single kernel needs from the device.
#pragma once

#include <vector>

#include "host/backend/cuda/stream.hpp"

namespace drmpc {

class TestDevice {
 public:
  template <class Value>
  Value* poisoned(std::size_t count) {
    return reinterpret_cast<Value*>(
        blocks_.emplace_back(gpu::device_memory(sizeof(Value) * count)).get());
  }

  template <class Value>
  Value* copy_of(const Value* values, std::size_t count) {
    auto* copy = poisoned<Value>(count);
    stream.upload(values, sizeof(Value) * count, copy);
    stream.wait();
    return copy;
  }

  template <class Value>
  void fetch(const Value* from, std::size_t count, Value* to) const {
    stream.download(from, sizeof(Value) * count, to);
    stream.wait();
  }

  template <class... Arguments>
  cudaError_t run(void (*kernel)(Arguments...), unsigned blocks, unsigned threads,
                  Arguments... arguments) const {
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(blocks);
    config.blockDim = dim3(threads);
    config.stream = stream.get();
    const cudaError_t status = cudaLaunchKernelEx(&config, kernel, arguments...);
    stream.wait();
    return status;
  }

  gpu::Stream stream{0};

 private:
  std::vector<gpu::Memory> blocks_;
};

}  // namespace drmpc
