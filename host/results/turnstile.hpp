// Lets one thread at a time write to a file, and adds up what that costs.
#pragma once

#include <ctime>
#include <exception>
#include <mutex>

namespace drmpc {

class Turnstile {
 public:
  /// Once an action has thrown, the file's state is unknown, so every later call throws the same
  /// error.
  template <class Action>
  void operator()(Action action) {
    const std::scoped_lock lock(mutex_);
    if (failure_) std::rethrow_exception(failure_);
    const double began = thread_seconds();
    try {
      action();
    } catch (...) {
      failure_ = std::current_exception();
      throw;
    }
    seconds_ += thread_seconds() - began;
  }

  // Call it only when the threads are done.
  bool has_failed() const { return failure_ != nullptr; }
  /// The processor time of the actions, which leaves out waiting for the disk.
  double seconds() const { return seconds_; }

 private:
  static double thread_seconds() {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }

  std::mutex mutex_;
  std::exception_ptr failure_;
  double seconds_ = 0;
};

}  // namespace drmpc
