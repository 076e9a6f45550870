#pragma once

#include <cstring>
#include <span>

namespace drmpc {

/// Whether `bytes` is several copies of its first `size` bytes.
inline bool repeats_one_value(std::span<const std::byte> bytes, std::size_t size) {
  return bytes.size() > size && std::memcmp(bytes.data(), &bytes[size], bytes.size() - size) == 0;
}

}  // namespace drmpc
