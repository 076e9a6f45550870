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

/// Finds the value of one rank by radix selection: each pass over the values settles a digit.
class Selection {
 public:
  static constexpr unsigned kDigitBits = 13;
  static constexpr int kPasses = 5;

  explicit Selection(std::int64_t rank) : rank_(rank) {}

  void count(std::uint64_t key) {
    const std::uint64_t leading = key >> shift_;
    if (leading >> kDigitBits == known_) ++counts_[leading % counts_.size()];
  }

  void end_pass() {
    std::size_t digit = 0;
    while (digit + 1 < counts_.size() && rank_ >= counts_[digit]) rank_ -= counts_[digit++];
    known_ = known_ << kDigitBits | digit;
    shift_ -= kDigitBits;
    std::ranges::fill(counts_, 0);
  }

  double value() const { return value_of(known_); }

 private:
  std::int64_t rank_;        ///< The wanted rank, from 0, among the keys that begin with `known_`.
  std::uint64_t known_ = 0;  ///< The digits so far.
  unsigned shift_ = (kPasses - 1) * kDigitBits;
  std::vector<std::int64_t> counts_ = std::vector<std::int64_t>(std::size_t{1} << kDigitBits);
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

  std::vector<Selection> selections;
  selections.reserve(kMetricPercents.size());
  for (const int percent : kMetricPercents)
    selections.emplace_back(std::max<std::int64_t>((defined * percent + 99) / 100 - 1, 0));
  for (int pass = 0; pass < Selection::kPasses; ++pass) {
    for_blocks([&](const SequenceRange& /*range*/, const Vector& values) {
      for (const double value : values) {
        if (std::isnan(value)) continue;
        for (Selection& one : selections) one.count(key_of(value));
      }
    });
    for (Selection& one : selections) one.end_pass();
  }
  std::ranges::transform(selections, summary.quantiles.begin(), &Selection::value);
  return summary;
}

}  // namespace drmpc
