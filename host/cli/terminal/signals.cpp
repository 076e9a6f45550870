#include "host/cli/terminal/signals.hpp"

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>

namespace drmpc {

namespace {

// A signal handler can reach nothing but globals.
constinit Control control;
constinit std::atomic<std::int64_t> first_signal{0};

/// A second signal ends the program at once, unless it is so soon that it is part of the same
/// request: `timeout` signals both the process and its group.
void on_signal(int number) {
  constexpr std::int64_t kSameRequest = 500;  // milliseconds
  timespec time{};
  ::clock_gettime(CLOCK_MONOTONIC, &time);
  const std::int64_t now = time.tv_sec * 1000 + time.tv_nsec / 1'000'000;
  std::int64_t first = 0;
  control.stop = true;
  if (first_signal.compare_exchange_strong(first, now) || now - first < kSameRequest) return;
  static_cast<void>(std::signal(number, SIG_DFL));
  static_cast<void>(std::raise(number));
}

}  // namespace

Control& stop_on_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    const auto before = std::signal(number, on_signal);
    if (number == SIGHUP && before == SIG_IGN)
      static_cast<void>(std::signal(number, SIG_IGN));  // Under nohup.
  }
  // Past a limit on file size, let the write fail, so that it is reported and cleaned up.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  return control;
}

}  // namespace drmpc
