// Stops a plan early enough for the caller to have it on time.
#pragma once

#include <chrono>

#include "kernels/core/deadline.hpp"

namespace drmpc {

/// It expires while there is still time for the longest stretch that the search has gone without
/// asking, and for what has followed its ringing in earlier plans.
class Stopwatch final : public Deadline {
 public:
  void start(double seconds);
  bool has_expired() override;
  /// Returns whether it rang.
  bool stop();

 private:
  using Clock = std::chrono::steady_clock;
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }

  Clock::time_point began_;
  double budget_ = 0;
  double last_asked_ = 0;
  bool has_rung_ = false;
  // Both fade from plan to plan, or one interruption would shorten all that follow.
  double longest_stretch_ = 0;
  double longest_ending_ = 0;
};

}  // namespace drmpc
