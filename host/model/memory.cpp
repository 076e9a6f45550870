#include "host/model/memory.hpp"

#include <algorithm>
#include <cstdlib>
#include <new>

namespace drmpc {

Block::Block(std::size_t size) : owner_(std::calloc(size + Workspace::kAlignment, 1), std::free) {
  if (!owner_) throw std::bad_alloc();
  void* start = owner_.get();
  std::size_t space = size + Workspace::kAlignment;
  start_ = static_cast<std::byte*>(std::align(Workspace::kAlignment, size, start, space));
}

const void* HostMemory::keep_bytes(std::span<const std::byte> bytes) {
  bytes_ += bytes.size();
  std::byte* copy = blocks_.emplace_back(bytes.size()).data();
  std::ranges::copy(bytes, copy);
  return copy;
}

}  // namespace drmpc
