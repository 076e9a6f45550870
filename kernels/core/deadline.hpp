// A time limit that a caller on a CPU can put on a search.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

class Deadline {
 public:
  /// An expired deadline stays expired. Bounds that a search proved are void once it has expired.
  virtual bool has_expired() = 0;

 protected:
  ~Deadline() = default;
};

/// `time_limit` may be null, as it is in every study.
template <Team T>
DRMPC_KERNEL bool has_expired([[maybe_unused]] Deadline* time_limit) {
  if constexpr (T::threads == 1) {
    if (time_limit != nullptr) [[unlikely]]
      return time_limit->has_expired();
  }
  return false;
}

}  // namespace drmpc
