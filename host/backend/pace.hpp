// Sizes batches by the time that they take, so that a kill loses little and no rank hoards work.
#pragma once

#include <algorithm>
#include <map>
#include <mutex>

namespace drmpc {

/// Aims for batches of about `kSeconds`. It is safe to use from several threads.
class Pace {
 public:
  static constexpr double kSeconds = 15;

  explicit Pace(int least) : least_(least) {}

  int size(int case_index) {
    const std::scoped_lock lock(mutex_);
    return sizes_.try_emplace(case_index, least_).first->second;
  }

  /// Records the time of a batch of `count` sequences. The next may be at most four times as large.
  void note(int case_index, int count, double seconds) {
    constexpr double kMost = 1e9;
    const double fits = count * kSeconds / std::max(seconds, 1e-9);
    const std::scoped_lock lock(mutex_);
    int& size = sizes_[case_index];
    size = std::max(least_,
                    static_cast<int>(std::min({fits, std::max(4.0 * count, 1.0 * size), kMost})));
  }

 private:
  int least_;
  std::mutex mutex_;
  std::map<int, int> sizes_;
};

}  // namespace drmpc
