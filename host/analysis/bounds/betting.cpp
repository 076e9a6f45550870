#include "host/analysis/bounds/betting.hpp"

#include <algorithm>
#include <array>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

namespace drmpc {
namespace {

double log_of_wealth(double m, std::span<const CountedValue> values, double top) {
  // The largest stake gets half the wealth. It suits a failure that is far rarer than its limit.
  constexpr double kLargest = 0.95;
  constexpr double kRatio = 0.62;
  std::array<double, 24> logs{};
  for (int j = 0; double& own : logs) {
    const double stake = kLargest * std::pow(kRatio, j++);
    own = -std::log(j * (j + 1));
    for (const auto& [value, count] : values)
      own += count * std::log1p(stake * (m - value) / (top - m));
  }
  const double most = std::ranges::max(logs);
  double sum = 0;
  for (const double own : logs) sum += std::exp(own - most);
  return most + std::log(sum);
}

}  // namespace

double betting_bound_of_mean(std::span<const CountedValue> values, double top, double tail) {
  constexpr int kBits = 30;
  double count = 0;
  double sum = 0;
  for (const CountedValue& one : values) {
    count += one.count;
    sum += one.count * one.value;
  }
  const auto excess = [&](double m) { return log_of_wealth(m, values, top) + std::log(tail); };
  // At the values' own mean, no stake has won anything.
  const double low = sum / count;
  const double high = top - 1e-13;
  if (!(low < high) || excess(high) <= 0) return top;
  std::uintmax_t passes = 100;
  return boost::math::tools::toms748_solve(excess, low, high,
                                           boost::math::tools::eps_tolerance<double>(kBits), passes)
      .second;
}

}  // namespace drmpc
