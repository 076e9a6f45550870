#include "host/analysis/metrics.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <span>

namespace drmpc {
namespace {

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;

/// Maps a double to an integer that sorts in the same order.
std::uint64_t key_of(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return (bits & kSignBit) != 0 ? ~bits : bits | kSignBit;
}

double value_of(std::uint64_t key) {
  return std::bit_cast<double>((key & kSignBit) != 0 ? key & ~kSignBit : ~key);
}

/// Finds the values of several ranks in bounded memory. Each pass over the values settles one more
/// digit of each, until so few begin with those digits that they can be collected and partitioned.
class Selection {
 public:
  explicit Selection(std::span<const std::int64_t> ranks) {
    for (const std::int64_t rank : ranks) wanted_.push_back({rank});
    begin_pass();
  }

  void count(std::uint64_t key) {
    const std::uint64_t known = key >> shift_ >> kDigitBits;
    if (!may_match_[known % may_match_.size()]) return;
    const auto group = std::ranges::find(groups_, known, &Group::known);
    if (group == groups_.end()) return;
    if (is_collecting_) {
      group->keys.push_back(key);
    } else {
      ++group->counts[(key >> shift_) % group->counts.size()];
    }
  }

  /// Returns whether another pass is needed.
  bool end_pass() {
    std::int64_t left = 0;
    for (Wanted& one : wanted_) {
      Group& group = *std::ranges::find(groups_, one.known, &Group::known);
      if (is_collecting_) {
        std::ranges::nth_element(group.keys, group.keys.begin() + one.rank);
        one.known = group.keys[one.rank];
        continue;
      }
      std::size_t digit = 0;
      while (digit + 1 < group.counts.size() && one.rank >= group.counts[digit])
        one.rank -= group.counts[digit++];
      one.known = one.known << kDigitBits | digit;
      left += group.counts[digit];
    }
    if (is_collecting_ || shift_ == 0) return false;
    shift_ -= kDigitBits;
    is_collecting_ = left <= kMostCollected;
    begin_pass();
    return true;
  }

  double value(std::size_t which) const { return value_of(wanted_[which].known); }

 private:
  static constexpr unsigned kDigitBits = 16;
  static constexpr std::int64_t kMostCollected = 1 << 20;

  struct Wanted {
    std::int64_t rank;        ///< From 0, among the keys that begin with `known`.
    std::uint64_t known = 0;  ///< The digits so far.
  };
  /// The keys that begin with the same digits.
  struct Group {
    std::uint64_t known;
    std::vector<std::int64_t> counts;  ///< Of each next digit.
    std::vector<std::uint64_t> keys = {};
  };

  void begin_pass() {
    groups_.clear();
    may_match_.fill(false);
    for (const Wanted& one : wanted_) {
      if (std::ranges::count(groups_, one.known, &Group::known) > 0) continue;
      groups_.push_back(
          {one.known, std::vector<std::int64_t>(is_collecting_ ? 0 : 1U << kDigitBits)});
      may_match_[one.known % may_match_.size()] = true;
    }
  }

  std::vector<Wanted> wanted_;
  std::vector<Group> groups_;
  std::array<bool, 1024> may_match_{};  ///< A quick test of the last known digits.
  unsigned shift_ = 64 - kDigitBits;
  bool is_collecting_ = false;
};

/// The mean of those values that are numbers; NaN if none is.
double mean_of_defined(std::span<const double> values) {
  double sum = 0;
  double count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    ++count;
  }
  return sum / count;
}

}  // namespace

MetricSummary summarise_metric(const OutcomeSource& source, int metric, int case_index,
                               int baseline) {
  const std::size_t iterations = source.study.iterations;
  const int first = source.study.first;
  const auto for_blocks = [&](auto visit) {
    const int end = first + source.finished[case_index];
    for (SequenceRange range{case_index, first, 0}; range.end() < end;) {
      range = {case_index, range.end(), std::min(source.block, end - range.end())};
      visit(range, source.read_metric(metric, range));
    }
  };
  MetricSummary summary;
  std::int64_t defined = 0;
  const int end_of_pairs = first + (case_index == baseline ? 0 : source.finished[baseline]);
  for_blocks([&](const SequenceRange& range, const Vector& values) {
    const int pairs = std::clamp(end_of_pairs - range.first, 0, range.count);
    const Vector others =
        pairs > 0 ? source.read_metric(metric, {baseline, range.first, pairs}) : Vector();
    for (int i = 0; i < range.count; ++i) {
      const double mean = mean_of_defined({&values[i * iterations], iterations});
      if (std::isnan(mean)) continue;
      summary.means.add(mean);
      if (i >= pairs) continue;
      const double change = mean - mean_of_defined({&others[i * iterations], iterations});
      if (!std::isnan(change)) summary.changes.add(change);
    }
    const auto undefined =
        std::ranges::count_if(values, [](double one) { return std::isnan(one); });
    summary.undefined += undefined;
    defined += std::ssize(values) - undefined;
  });
  summary.quantiles.fill(std::numeric_limits<double>::quiet_NaN());
  if (defined == 0) return summary;

  std::vector<std::int64_t> ranks;
  ranks.reserve(kMetricPercents.size());
  for (const int percent : kMetricPercents)
    ranks.push_back(std::max<std::int64_t>((defined * percent + 99) / 100 - 1, 0));
  Selection selection(ranks);
  do {
    for_blocks([&](const SequenceRange& /*range*/, const Vector& values) {
      for (const double value : values) {
        if (!std::isnan(value)) selection.count(key_of(value));
      }
    });
  } while (selection.end_pass());
  for (std::size_t k = 0; k < ranks.size(); ++k) summary.quantiles[k] = selection.value(k);
  return summary;
}

}  // namespace drmpc
