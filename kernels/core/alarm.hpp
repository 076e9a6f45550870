// How a caller on a CPU tells a search that its time is up.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

class Alarm {
 public:
  /// Once it has rung, it goes on ringing. What a search has proved is then void.
  virtual bool rings() = 0;

 protected:
  ~Alarm() = default;
};

/// `alarm` may be null, as it is in every study.
template <Team T>
DRMPC_KERNEL bool is_late([[maybe_unused]] Alarm* alarm) {
  if constexpr (T::threads == 1) {
    if (alarm != nullptr) [[unlikely]]
      return alarm->rings();
  }
  return false;
}

}  // namespace drmpc
