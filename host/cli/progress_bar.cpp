#include "host/cli/progress_bar.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <string>

namespace drmpc {
namespace {

std::string time_left(double share, double elapsed) {
  if (share <= 0) return "starting";
  const auto seconds = static_cast<std::int64_t>(std::ceil(elapsed * (1 - share) / share));
  if (seconds < 60) return fmt::format("{} s left", seconds);
  if (seconds < 3600) return fmt::format("{} min {} s left", seconds / 60, seconds % 60);
  return fmt::format("{} h {} min left", seconds / 3600, seconds / 60 % 60);
}

void show(const std::string& line) {
  static_cast<void>(std::fputs(("\r" + line + "\033[K").c_str(), stderr));
}

void paint(const std::stop_token& stop, const Control& control) {
  using Clock = std::chrono::steady_clock;
  constexpr int kWidth = 30;
  Clock::time_point began = Clock::now();
  double last_share = 0;
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any alarm;
  while (!stop.stop_requested()) {
    const auto total = static_cast<double>(control.total);
    const double share =
        std::min(static_cast<double>(control.iterations) / std::max(total, 1.0), 1.0);
    if (total == 0 || share < last_share) began = Clock::now();  // Another study is to begin.
    last_share = share;
    const std::chrono::duration<double> elapsed = Clock::now() - began;
    show(fmt::format("[{:<{}}] {:3.0f} %  {}",
                     std::string(static_cast<std::size_t>(share * kWidth), '#'), kWidth,
                     std::floor(100 * share), time_left(share, elapsed.count())));
    alarm.wait_for(lock, stop, std::chrono::milliseconds(200), [] { return false; });
  }
  show("");
}

}  // namespace

ProgressBar::ProgressBar(const Control& control, bool is_hidden) {
  if (!is_hidden && ::isatty(STDERR_FILENO) != 0)
    painter_ = std::jthread(paint, std::cref(control));
}

void ProgressBar::print(const std::string& line) const {
  static_cast<void>(
      std::fputs(((painter_.joinable() ? "\r\033[K" : "") + line + "\n").c_str(), stderr));
}

}  // namespace drmpc
