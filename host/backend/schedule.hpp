// The sequences that are still to be given to someone to run.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <utility>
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

  /// The cases take turns, so that a stopped sweep has results for each. The first round ends at
  /// sequence `first + turn`, and each later round ends four times as far from `first`.
  /// `run_to_file` makes the first turn four sequences, or two for each thread, or thousands on a
  /// GPU.
  Schedule(const std::vector<SequenceRange>& ranges, int first, int turn) : Schedule(ranges) {
    if (ranges.empty() || ranges.front().case_index == ranges.back().case_index) return;
    std::deque<SequenceRange> rest = std::exchange(ranges_, {});
    for (std::int64_t length = turn; !rest.empty(); length *= 4) {
      for (SequenceRange& range : rest) {
        const auto count = static_cast<int>(
            std::clamp<std::int64_t>(first + length - range.first, 0, range.count));
        if (count > 0) ranges_.push_back({range.case_index, range.first, count});
        range = {range.case_index, range.first + count, range.count - count};
      }
      std::erase_if(rest, [](const SequenceRange& range) { return range.count == 0; });
    }
  }

  /// The number of sequences that the schedule began with.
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
