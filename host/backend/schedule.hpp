// The sequences that are still to be given to someone to run.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include "host/results/batch.hpp"

namespace drmpc {

/// Several threads may take from it.
class Schedule {
 public:
  explicit Schedule(const std::vector<SequenceRange>& ranges)
      : ranges_(ranges.begin(), ranges.end()) {
    for (const SequenceRange& range : ranges) total_ += range.count;
  }

  /// The sequences that it began with.
  std::int64_t total() const { return total_; }

  /// The next `most` sequences, or fewer where a case or a gap ends.
  std::optional<SequenceRange> take(int most) {
    const std::scoped_lock lock(mutex_);
    if (ranges_.empty()) return {};
    SequenceRange& rest = ranges_.front();
    const SequenceRange taken{rest.case_index, rest.first, std::min(most, rest.count)};
    rest = {rest.case_index, taken.end(), rest.count - taken.count};
    if (rest.count == 0) ranges_.pop_front();
    return taken;
  }

 private:
  std::mutex mutex_;
  std::deque<SequenceRange> ranges_;
  std::int64_t total_ = 0;
};

}  // namespace drmpc
