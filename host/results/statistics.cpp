#include "host/results/statistics.hpp"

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

}  // namespace

void Sample::add(double value) {
  const double departure = value - mean_;
  mean_ += departure / static_cast<double>(++count_);
  squares_ += departure * (value - mean_);
}

Estimate Sample::mean() const {
  if (count_ < 2) return {count_ == 0 ? kUnknown : mean_, kUnknown, kUnknown};
  const auto count = static_cast<double>(count_);
  const double half = student_quantile(count) * std::sqrt(squares_ / (count - 1) / count);
  return {mean_, mean_ - half, mean_ + half};
}

Estimate Sample::proportion() const {
  if (count_ == 0 || !(mean_ >= 0 && mean_ <= 1)) return {kUnknown, kUnknown, kUnknown};
  const auto count = static_cast<double>(count_);
  double trials = count;
  if (squares_ > 0) {
    // A sample can miss rare, extreme sequences, so half a value is added at each of 0 and 1.
    const double unseen = (mean_ * mean_ + (1 - mean_) * (1 - mean_)) / 2;
    const double variance = (squares_ + unseen) / (count - 1) / count;
    const double widening = student_quantile(count) / quantile(boost::math::normal(), 1 - kTail);
    trials = std::max(count, mean_ * (1 - mean_) / variance / (widening * widening));
  }
  const double events = mean_ * trials;
  const double rest = trials - events;
  constexpr double kFew =
      1e-6;  // With fewer events than this, the bound is at the end of the range.
  return {mean_, events > kFew ? boost::math::ibeta_inv(events, rest + 1, kTail) : 0,
          rest > kFew ? boost::math::ibeta_inv(events + 1, rest, 1 - kTail) : 1};
}

}  // namespace drmpc
