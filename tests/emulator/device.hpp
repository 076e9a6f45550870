// Included before a .cu file so that g++ compiles it. The declarations of the runtime are the
// toolkit's own; this adds what only nvcc provides, and takes over kernel launches and Thrust.
#pragma once

#include <cuda_runtime.h>

#include <atomic>
#include <bit>
#include <cstdint>
#include <functional>
#include <type_traits>

#include "tests/emulator/emulator.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#undef __launch_bounds__
#define __launch_bounds__(...)
#undef __grid_constant__
#define __grid_constant__
#define threadIdx (::emulator::thread_index())
#define blockIdx (::emulator::block_index())

inline void __syncwarp(unsigned mask) { emulator::meet(emulator::Meeting::kBarrier, mask, 0); }

inline int __any_sync(unsigned mask, int predicate) {
  const std::uint64_t* votes =
      emulator::meet(emulator::Meeting::kVote, mask, predicate != 0 ? 1 : 0);
  return emulator::any_of(votes) ? 1 : 0;
}

inline int __shfl_sync(unsigned mask, int value, int lane) {
  return static_cast<int>(emulator::shuffle(mask, static_cast<std::uint32_t>(value), lane));
}

inline double __shfl_xor_sync(unsigned mask, double value, int lanes) {
  const int lane = static_cast<int>(threadIdx.x % 32) ^ lanes;
  return std::bit_cast<double>(emulator::shuffle(mask, std::bit_cast<std::uint64_t>(value), lane));
}

/// Relaxed, as on a GPU: it orders no other access.
inline int atomicAdd(int* address, int value) {  // NOLINT(readability-non-const-parameter)
  return std::atomic_ref(*address).fetch_add(value, std::memory_order_relaxed);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace emulator {

/// Stale bytes in padding could look like a pointer, so only GCC's build looks inside structures.
template <class Value>
void check_argument(Value value) {
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&value);
#else
  if (std::is_class_v<Value>) return;
#endif
  refuse_host_pointers(static_cast<const void*>(&value), sizeof(value), "a kernel's argument");
}

template <class... Parameters, class... Arguments>
cudaError_t launch_typed(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                         const Arguments&... arguments) {
  (check_argument<Parameters>(arguments), ...);
  return launch(*config, (sizeof(Parameters) + ... + 0), [=] { kernel(arguments...); });
}

}  // namespace emulator

#define cudaLaunchKernelEx ::emulator::launch_typed
#define cudaOccupancyMaxActiveBlocksPerMultiprocessor(blocks, kernel, threads, shared) \
  ::emulator::occupancy(blocks, threads, shared)
