// Divides one block of memory into arrays, so that a layout is written once and serves any memory.
#pragma once

#include <cstddef>

#include "kernels/core/portability.hpp"

namespace drmpc {

class Carver {
 public:
  static constexpr std::size_t kAlignment = 128;  // a GPU cache line, and two of a CPU's

  /// With no block, the carver only measures.
  DRMPC_INLINE explicit Carver(std::byte* block = nullptr) : block_(block) {}

  template <class Value>
  DRMPC_INLINE Value* take(std::size_t count, std::size_t times = 1) {
    std::byte* start = block_ == nullptr ? nullptr : block_ + used_;
    used_ += (count * times * sizeof(Value) + kAlignment - 1) / kAlignment * kAlignment;
    return reinterpret_cast<Value*>(start);
  }

  DRMPC_INLINE std::size_t used() const { return used_; }

 private:
  std::byte* block_;
  std::size_t used_ = 0;
};

}  // namespace drmpc
