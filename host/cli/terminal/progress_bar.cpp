#include "host/cli/terminal/progress_bar.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string>

#include "host/cli/terminal/loading.hpp"

namespace drmpc {
namespace {

std::string time_left(double fraction, double elapsed) {
  if (fraction <= 0) return fmt::format("starting, {:.0f} s so far", elapsed);
  const auto seconds = static_cast<std::int64_t>(std::ceil(elapsed * (1 - fraction) / fraction));
  if (seconds < 60) return fmt::format("{} s left", seconds);
  if (seconds < 3600) return fmt::format("{} min {} s left", seconds / 60, seconds % 60);
  return fmt::format("{} h {} min left", seconds / 3600, seconds / 60 % 60);
}

void show(const std::string& line) {
  static_cast<void>(std::fputs(("\r" + line + "\033[K").c_str(), stderr));
}

/// Sleeps for `time`. Returns false as soon as the thread is asked to stop.
bool pause(const std::stop_token& stop, std::chrono::milliseconds time) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

void paint(const std::stop_token& stop, const Control& control) {
  using Clock = std::chrono::steady_clock;
  constexpr int kWidth = 30;
  Clock::time_point began = Clock::now();
  double last_fraction = 0;
  double last_total = 0;
  do {
    const auto total = static_cast<double>(control.total);
    const double fraction =
        std::min(static_cast<double>(control.iterations) / std::max(total, 1.0), 1.0);
    if (total != last_total || fraction < last_fraction) began = Clock::now();  // A study begins.
    last_fraction = fraction;
    last_total = total;
    const std::chrono::duration<double> elapsed = Clock::now() - began;
    show(fmt::format("[{:<{}}] {:3.0f} %  {}",
                     std::string(static_cast<std::size_t>(fraction * kWidth), '#'), kWidth,
                     std::floor(100 * fraction), time_left(fraction, elapsed.count())));
  } while (pause(stop, std::chrono::milliseconds(200)));
  show("");
}

/// A large problem takes seconds to prepare, in calls that cannot be interrupted. No result exists
/// yet, so a request to stop that has waited half a second ends the program.
void watch_preparation(const std::stop_token& stop, const Control& control, bool is_shown) {
  constexpr int kPatience = 5;
  const Watch watch = show_loading();
  for (int waited = 0; pause(stop, std::chrono::milliseconds(100)) && control.iterations == 0;) {
    if (is_shown && control.total == 0) watch("Preparing");
    if (!control.stop || ++waited < kPatience) continue;
    static_cast<void>(std::fputs("\ndrmpc: interrupted, before this run had any result\n", stderr));
    std::_Exit(1);
  }
}

}  // namespace

ProgressBar::ProgressBar(const Control& control, bool is_hidden) {
  const bool is_terminal = ::isatty(STDERR_FILENO) != 0;
  if (!is_hidden && is_terminal) painter_ = std::jthread(paint, std::cref(control));
  watcher_ = std::jthread(watch_preparation, std::cref(control), !is_hidden && !is_terminal);
}

void ProgressBar::print(const std::string& line) const {
  static_cast<void>(
      std::fputs(((painter_.joinable() ? "\r\033[K" : "") + line + "\n").c_str(), stderr));
}

}  // namespace drmpc
