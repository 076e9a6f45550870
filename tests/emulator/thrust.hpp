// Thrust's CUDA execution policy, on its sequential C++ system. Included before a .cu file.
#pragma once

#include <thrust/system/cpp/execution_policy.h>

#include <memory>

#include "tests/emulator/emulator.hpp"

namespace thrust::cuda {

/// While a copy lives, which is until the end of the algorithm's call, this thread is the device.
struct StreamPolicy : thrust::system::cpp::execution_policy<StreamPolicy> {
  std::shared_ptr<void> on_device;
};

template <class Allocator>
struct AllocatingPolicy {
  Allocator& allocator;

  StreamPolicy on(cudaStream_t stream) const {
    constexpr std::size_t kTemporary = 1000;  // The real algorithms borrow about this much.
    allocator.deallocate(allocator.allocate(kTemporary), kTemporary);
    return {{}, emulator::run_in_turn(stream)};
  }
};

template <class Allocator>
AllocatingPolicy<Allocator> par(Allocator& allocator) {
  return {allocator};
}

}  // namespace thrust::cuda
