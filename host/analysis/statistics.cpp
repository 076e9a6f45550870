#include "host/analysis/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <limits>

#include "host/analysis/bounds/betting.hpp"

namespace drmpc {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

/// The grid is evenly spaced in sqrt(|value|), so it adds a variance of at most |value| /
/// kGridSteps^2. Until the values add up to 50,000, that widens an interval by less than the 3.7 /
/// n that it has anyway.
constexpr int kGridSteps = 128;

/// `point` is from `-kGridSteps` to `kGridSteps`.
double grid_value(int point) { return 1.0 * point * std::abs(point) / (kGridSteps * kGridSteps); }

}  // namespace

void Sample::add_other(double value) {
  const double departure = value - mean_;
  const auto count = static_cast<double>(++count_);
  sum_ += value;
  is_whole_ = is_whole_ && value == std::floor(value);
  // A sum is exact for counts, and a running mean for values that are all the same.
  mean_ = is_whole_ ? sum_ / count : mean_ + departure / count;
  squares_ += departure * (value - mean_);
}

Estimate Sample::mean(double tail, double growth) const {
  if (count_ < 2) return {count_ == 0 ? kUnknown : mean_, kUnknown, kUnknown};
  const auto count = static_cast<double>(count_);
  const double half = quantile(boost::math::students_t(growth * count - 1), 1 - tail) *
                      std::sqrt(squares_ / (count - 1) / (growth * count));
  return {mean_, mean_ - half, mean_ + half};
}

void Histogram::add_to_grid(double value, double weight) {
  if (std::isnan(value)) return;
  grid_.resize(2 * kGridSteps + 1);
  const double size = std::min(std::abs(value), 1.0);
  const int sign = value < 0 ? -1 : 1;
  const int inner = std::min(static_cast<int>(std::sqrt(size) * kGridSteps), kGridSteps - 1);
  const double outwards = std::clamp(
      (size - grid_value(inner)) / (grid_value(inner + 1) - grid_value(inner)), 0.0, 1.0);
  grid_[kGridSteps + sign * inner] += weight * (1 - outwards);
  grid_[kGridSteps + sign * (inner + 1)] += weight * outwards;
}

Estimate Histogram::interval(double mean, double bottom, double unit, Coverage coverage) const {
  if (!(mean >= bottom && mean <= 1) || (grid_.empty() && zeros_ + ones_ == 0))
    return {kUnknown, kUnknown, kUnknown};
  std::vector<CountedValue> values;
  for (int point = -kGridSteps; point <= kGridSteps; ++point) {
    const double weight = (grid_.empty() ? 0 : grid_[kGridSteps + point]) +
                          (point == 0 ? zeros_ : 0) + (point == kGridSteps ? ones_ : 0);
    if (weight > 0) values.push_back({grid_value(point), weight / unit});
  }
  const auto upper_bound = [&](double top) {
    return coverage.allows_stopping ? betting_bound_of_mean(values, top, coverage.tail)
                                    : upper_bound_of_mean(values, top, coverage.tail);
  };
  const double high = upper_bound(1);
  for (CountedValue& one : values) one.value = -one.value;
  const double low = 0.0 - upper_bound(0.0 - bottom);
  return {mean, std::min(low, mean), std::max(high, mean)};
}

void Proportion::add(double value) {
  sample_.add(value);
  values_.add(value);
}

void Ratio::add(double events, double trials) {
  if (trials == 0) return;
  events_ += events;
  trials_ += trials;
  most_trials_ = std::max(most_trials_, trials);
  values_.add(events / trials, trials);
}

double sequences_to_bound(double fraction) {
  return std::ceil(std::log(kTail) / std::log1p(-fraction));
}

}  // namespace drmpc
