// Included before a .cu file so that g++ compiles it. The declarations of the runtime are the
// toolkit's own; this adds what only nvcc provides, and takes over kernel launches and Thrust.
#pragma once

#include <cuda_runtime.h>

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <functional>
#include <span>
#include <type_traits>

#include "tests/emulator/emulator.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#undef __global__
#define __global__ __attribute__((visibility("default")))
#undef __shared__
#define __shared__ static
#undef __launch_bounds__
#define __launch_bounds__(...)
#undef __grid_constant__
#define __grid_constant__
#define threadIdx (::emulator::thread_index())
#define blockIdx (::emulator::block_index())

inline void __syncwarp(unsigned mask) { emulator::meet(emulator::Meeting::kBarrier, mask, 0); }

inline unsigned __ballot_sync(unsigned mask, int predicate) {
  return emulator::ballot(mask, predicate != 0);
}
inline int __any_sync(unsigned mask, int predicate) {
  return __ballot_sync(mask, predicate) != 0 ? 1 : 0;
}

inline int __shfl_sync(unsigned mask, int value, int lane) {
  return static_cast<int>(emulator::shuffle(mask, static_cast<std::uint32_t>(value), lane));
}

inline unsigned __shfl_xor_sync(unsigned mask, unsigned value, int lanes) {
  return emulator::shuffle(mask, value, static_cast<int>(threadIdx.x % 32) ^ lanes);
}

inline int __popc(unsigned bits) { return std::popcount(bits); }
inline int __double2hiint(double value) {
  return static_cast<int>(std::bit_cast<std::int64_t>(value) >> 32);
}
inline int __double2loint(double value) {
  return static_cast<int>(std::bit_cast<std::int64_t>(value));
}
inline double __hiloint2double(int high, int low) {
  return std::bit_cast<double>(std::array{low, high});
}
inline std::int64_t clock64() { return emulator::cycles(); }

/// Relaxed, as on a GPU: it orders no other access.
inline int atomicAdd(int* address, int value) {  // NOLINT(readability-non-const-parameter)
  return std::atomic_ref(*address).fetch_add(value, std::memory_order_relaxed);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace emulator {

/// Stale bytes in padding could look like a pointer, so only GCC's build looks inside structures.
template <class Value>
std::vector<std::byte> checked_bytes(Value value) {
  const auto bytes = std::as_bytes(std::span(&value, 1));
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&value);
#else
  if (std::is_class_v<Value>) return {bytes.begin(), bytes.end()};
#endif
  refuse_host_pointers(bytes.data(), bytes.size(), "a kernel's argument");
  return {bytes.begin(), bytes.end()};
}

template <class... Parameters, class... Arguments>
cudaError_t launch_typed(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                         const Arguments&... arguments) {
  return launch(*config, {reinterpret_cast<const void*>(kernel),
                          {checked_bytes<Parameters>(arguments)...},
                          [=] { kernel(arguments...); }});
}

}  // namespace emulator

#define cudaLaunchKernelEx ::emulator::launch_typed
#define cudaOccupancyMaxActiveBlocksPerMultiprocessor(blocks, kernel, threads, shared) \
  ::emulator::occupancy(blocks, reinterpret_cast<const void*>(kernel), threads, shared)
