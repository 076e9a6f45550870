// Divides one block of memory into arrays, so that a layout is written once and serves any memory.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/core/portability.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace drmpc {

class Workspace {
 public:
  static constexpr std::size_t kAlignment = 128;  // a GPU cache line, and two of a CPU's

  /// With no block, the workspace only measures how much memory the layout needs.
  DRMPC_INLINE explicit Workspace(std::byte* block = nullptr) : block_(block) {}

  template <class Value = double>
  DRMPC_INLINE Value* take(std::size_t count, std::size_t times = 1) {
    std::byte* start = block_ == nullptr ? nullptr : block_ + used_;
    const std::size_t bytes = count * times * sizeof(Value);
    const std::size_t padded = (bytes + kGuard + kAlignment - 1) / kAlignment * kAlignment;
    used_ += padded;
    signature_ = (signature_ + bytes + 1) * 0x9e37'79b9'7f4a'7c15;
#ifdef __SANITIZE_ADDRESS__
    if (start != nullptr) {
      ASAN_POISON_MEMORY_REGION(start, padded);
      ASAN_UNPOISON_MEMORY_REGION(start, bytes);
    }
#endif
    return reinterpret_cast<Value*>(start);
  }

  DRMPC_INLINE std::size_t used() const { return used_; }
  /// A hash of the arrays' sizes.
  DRMPC_INLINE std::uint64_t signature() const { return signature_; }

 private:
#ifdef __SANITIZE_ADDRESS__
  static constexpr std::size_t kGuard = 256;  // so that one array cannot run into the next unseen
#else
  static constexpr std::size_t kGuard = 0;
#endif

  std::byte* block_;
  std::size_t used_ = 0;
  std::uint64_t signature_ = 0;
};

}  // namespace drmpc
