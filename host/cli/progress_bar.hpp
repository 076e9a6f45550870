#pragma once

#include <atomic>
#include <cstdint>
#include <thread>

namespace drmpc {

/// For as long as it lives, shows on standard error how far `done` is from `total`, and the time
/// left. It shows nothing unless that is a terminal.
class ProgressBar {
 public:
  ProgressBar(const std::atomic<std::int64_t>& done, std::int64_t total);

 private:
  std::jthread painter_;
};

}  // namespace drmpc
