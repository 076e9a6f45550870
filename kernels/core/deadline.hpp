// How a caller on a CPU tells a search that its time is up.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

class Deadline {
 public:
  /// Once it has expired, it stays so. What a search has proved is then void.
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
