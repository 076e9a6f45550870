#include "host/analysis/betting.hpp"

#include <cmath>

namespace drmpc {
namespace {

double wealth_against(double m, std::span<const CountedValue> values, double top) {
  // The largest stake gets half the wealth. It suits a failure that is far rarer than its limit.
  constexpr int kStakes = 24;
  constexpr double kLargest = 0.95;
  constexpr double kRatio = 0.62;
  double wealth = 0;
  for (int j = 1; j <= kStakes; ++j) {
    const double stake = kLargest * std::pow(kRatio, j - 1);
    double growth = 0;
    for (const auto& [value, count] : values)
      growth += count * std::log1p(stake * (m - value) / (top - m));
    wealth += std::exp(growth) / (j * (j + 1));
  }
  return wealth;
}

}  // namespace

double betting_bound_of_mean(std::span<const CountedValue> values, double top, double tail) {
  constexpr int kHalvings = 50;
  double low = top - 2;
  double high = top;
  for (int pass = 0; pass < kHalvings; ++pass) {
    const double middle = (low + high) / 2;
    (wealth_against(middle, values, top) >= 1 / tail ? high : low) = middle;
  }
  return high;
}

}  // namespace drmpc
