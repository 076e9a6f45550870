// Stops a plan early enough for the caller to have it on time.
#pragma once

#include <chrono>

#include "kernels/core/deadline.hpp"

namespace drmpc {

/// A deadline that expires early by two margins: the longest time that the search has run
/// between two checks, and the longest time that earlier plans took to finish after expiry.
class Stopwatch final : public Deadline {
 public:
  void start(double seconds);
  bool has_expired() override;
  /// Ends the timing of a plan. Returns whether the deadline expired.
  bool stop();

 private:
  using Clock = std::chrono::steady_clock;
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }

  Clock::time_point began_;
  double budget_ = 0;
  double last_asked_ = 0;
  bool has_expired_ = false;
  // Both times decay from plan to plan, or one interruption would shorten all later plans.
  double longest_stretch_ = 0;
  double longest_finish_ = 0;
};

}  // namespace drmpc
