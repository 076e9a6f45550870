#include "host/cli/terminal/loading.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <memory>

namespace drmpc {
namespace {

class LoadingLine {
 public:
  LoadingLine() = default;
  LoadingLine(const LoadingLine&) = delete;
  LoadingLine& operator=(const LoadingLine&) = delete;
  ~LoadingLine() {
    if (is_terminal_ && is_shown_) static_cast<void>(std::fputs("\r\033[K", stderr));
  }

  void show(const std::string& doing) {
    const double seconds = std::chrono::duration<double>(Clock::now() - began_).count();
    if (seconds < next_) return;
    // In a log file, the lines get rarer and rarer.
    next_ = is_terminal_ ? seconds + 0.2 : 2 * seconds + 1;
    is_shown_ = true;
    const std::string line = fmt::format("{}: {:.0f} s so far", doing, seconds);
    static_cast<void>(
        std::fputs((is_terminal_ ? "\r" + line + "\033[K" : line + "\n").c_str(), stderr));
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool is_terminal_ = ::isatty(STDERR_FILENO) != 0;
  bool is_shown_ = false;
  Clock::time_point began_ = Clock::now();
  double next_ = 1;
};

}  // namespace

Watch show_loading() {
  return [line = std::make_shared<LoadingLine>()](const std::string& doing) { line->show(doing); };
}

}  // namespace drmpc
