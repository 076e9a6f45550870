#include "host/controller/stopwatch.hpp"

#include <algorithm>

namespace drmpc {

void Stopwatch::start(double seconds) {
  constexpr double kFading = 0.95;
  began_ = Clock::now();
  budget_ = seconds;
  last_asked_ = 0;
  has_expired_ = false;
  longest_stretch_ *= kFading;
  longest_finish_ *= kFading;
}

bool Stopwatch::has_expired() {
  // The rest of the budget is for the caller's overhead, as in Python.
  constexpr double kUsed = 0.95;
  if (has_expired_) return true;
  const double now = elapsed();
  longest_stretch_ = std::max(longest_stretch_, std::min(now - last_asked_, budget_ / 3));
  last_asked_ = now;
  return has_expired_ = now + longest_stretch_ + longest_finish_ >= kUsed * budget_;
}

bool Stopwatch::stop() {
  if (has_expired_)
    longest_finish_ = std::max(longest_finish_, std::min(elapsed() - last_asked_, budget_ / 2));
  return has_expired_;
}

}  // namespace drmpc
