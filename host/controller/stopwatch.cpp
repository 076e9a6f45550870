#include "host/controller/stopwatch.hpp"

#include <algorithm>

namespace drmpc {

void Stopwatch::start(double seconds) {
  constexpr double kFading = 0.95;
  began_ = Clock::now();
  budget_ = seconds;
  last_asked_ = 0;
  has_rung_ = false;
  longest_stretch_ *= kFading;
  longest_ending_ *= kFading;
}

bool Stopwatch::has_expired() {
  constexpr double kUsed = 0.95;  // The rest is for the caller's own language.
  if (has_rung_) return true;
  const double now = elapsed();
  longest_stretch_ = std::max(longest_stretch_, std::min(now - last_asked_, budget_ / 3));
  last_asked_ = now;
  return has_rung_ = now + longest_stretch_ + longest_ending_ >= kUsed * budget_;
}

bool Stopwatch::stop() {
  if (has_rung_)
    longest_ending_ = std::max(longest_ending_, std::min(elapsed() - last_asked_, budget_ / 2));
  return has_rung_;
}

}  // namespace drmpc
