#include "host/analysis/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>
#include <limits>

namespace drmpc {
namespace {

constexpr double kTail = 0.025;
constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

double student_quantile(double count) {
  return quantile(boost::math::students_t(count - 1), 1 - kTail);
}

Estimate proportion_of(double count, double mean, double squares) {
  if (count == 0 || !(mean >= 0 && mean <= 1)) return {kUnknown, kUnknown, kUnknown};
  double trials = count;
  if (squares > 0 && count > 1) {
    // A sample can miss rare, extreme sequences, so half a value is added at each of 0 and 1.
    const double unseen = (mean * mean + (1 - mean) * (1 - mean)) / 2;
    const double variance = (squares + unseen) / (count - 1) / count;
    const double widening = student_quantile(count) / quantile(boost::math::normal(), 1 - kTail);
    trials = std::max(count, mean * (1 - mean) / variance / (widening * widening));
  }
  const double events = mean * trials;
  const double rest = trials - events;
  constexpr double kFew = 1e-6;  // With fewer events, the bound is at the end of the range.
  return {mean, events > kFew ? boost::math::ibeta_inv(events, rest + 1, kTail) : 0,
          rest > kFew ? boost::math::ibeta_inv(events + 1, rest, 1 - kTail) : 1};
}

}  // namespace

void Sample::add(double value) {
  const double departure = value - mean_;
  const auto count = static_cast<double>(++count_);
  sum_ += value;
  is_whole_ = is_whole_ && value == std::floor(value);
  // A sum is exact for counts, and a running mean for values that are all the same.
  mean_ = is_whole_ ? sum_ / count : mean_ + departure / count;
  squares_ += departure * (value - mean_);
}

Estimate Sample::mean() const {
  if (count_ < 2) return {count_ == 0 ? kUnknown : mean_, kUnknown, kUnknown};
  const auto count = static_cast<double>(count_);
  const double half = student_quantile(count) * std::sqrt(squares_ / (count - 1) / count);
  return {mean_, mean_ - half, mean_ + half};
}

Estimate Sample::proportion() const {
  return proportion_of(static_cast<double>(count_), mean_, squares_);
}

void Ratio::add(double events, double trials) {
  const double departure = events - events_.average();
  events_.add(events);
  trials_.add(trials);
  products_ += departure * (trials - trials_.average());
}

Estimate Ratio::proportion() const {
  const double ratio = events_.average() / trials_.average();
  const double residuals =
      events_.squares() - 2 * ratio * products_ + ratio * ratio * trials_.squares();
  return proportion_of(static_cast<double>(events_.count()), ratio,
                       residuals / (trials_.average() * trials_.average()));
}

void ShareDifference::add(double difference) {
  rises_.add(std::max(difference, 0.0));
  falls_.add(std::max(-difference, 0.0));
}

Estimate ShareDifference::mean() const {
  const Estimate up = rises_.proportion();
  const Estimate down = falls_.proportion();
  // No pair has both a rise and a fall, which fixes their covariance.
  const double spread = std::sqrt(rises_.squares() * falls_.squares());
  const double correlation =
      spread > 0 ? -static_cast<double>(rises_.count()) * up.mean * down.mean / spread : 0;
  const auto joint = [&](double a, double b) {
    return std::sqrt(a * a + b * b - 2 * correlation * a * b);
  };
  const double mean = up.mean - down.mean;
  return {mean, std::max(mean - joint(up.mean - up.low, down.high - down.mean), -1.0),
          std::min(mean + joint(up.high - up.mean, down.mean - down.low), 1.0)};
}

double sequences_to_bound(double share) { return std::ceil(std::log(kTail) / std::log1p(-share)); }

}  // namespace drmpc
