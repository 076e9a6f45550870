#include "host/analysis/bounds/bounded_mean.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/tools/roots.hpp>
#include <cmath>
#include <complex>
#include <numbers>
#include <span>

namespace drmpc {
namespace {

using Complex = std::complex<double>;

/// The probability that the random average is above m. The weights are independent gamma variables
/// over their sum, so it is that of sum_j (value_j - m) G_j > 0, whose Laplace transform is known:
///
///   P = (1 / 2 pi i) * integral of exp(F(s)) ds,  F(s) = -log s - sum_j n_j log(1 - (value_j - m)
///   s).
///
/// On the path of steepest descent from the saddle point, F = F(saddle) - t^2 / 2. The integrand is
/// then nearly a Gaussian in t, for which the trapezoidal rule is accurate to ten digits.
class MeanTail {
 public:
  MeanTail(std::span<const CountedValue> values, double m) : values_(values), m_(m) {}

  /// The logarithm of the probability, and its derivative by m.
  std::pair<double, double> logarithm() const {
    constexpr double kStep = 0.3;
    constexpr int kSteps = 23;
    const double saddle = find_saddle();
    const Point top = at(saddle);
    Complex s = saddle;
    Complex velocity(0, 1 / std::sqrt(top.curvature.real()));  // ds/dt
    double sum = velocity.imag() / 2;
    double slope = sum * top.by_m.real();
    for (int step = 1; step <= kSteps; ++step) {
      const double t = step * kStep;
      const Point here = follow(s += kStep * velocity, top.value.real() - t * t / 2);
      velocity = -t / here.slope;
      sum += std::exp(-t * t / 2) * velocity.imag();
      slope += std::exp(-t * t / 2) * (velocity * here.by_m).imag();
    }
    return {top.value.real() + std::log(sum * kStep / std::numbers::pi), slope / sum};
  }

 private:
  /// F, its first two derivatives by s, and its derivative by m.
  struct Point {
    Complex value;
    Complex slope;
    Complex curvature;
    Complex by_m;
  };

  Point at(Complex s) const {
    Point point{-std::log(s), -1.0 / s, 1.0 / (s * s), 0};
    for (const auto& [value, count] : values_) {
      const double excess = value - m_;
      const Complex z = -excess * s;
      const double size = 2 * z.real() + std::norm(z);  // |1 + z|^2 - 1, without cancellation
      const Complex inverse = std::conj(1.0 + z) / std::norm(1.0 + z);
      point.value -= count * Complex(std::log1p(size) / 2, std::atan2(z.imag(), 1 + z.real()));
      point.slope += count * excess * inverse;
      point.curvature += count * excess * excess * inverse * inverse;
      point.by_m -= count * s * inverse;
    }
    return point;
  }

  /// The saddle point is the root of F', which rises from minus to plus infinity between 0 and the
  /// pole of the top value.
  double find_saddle() const {
    constexpr int kBits = 45;
    const double pole = 1 / (values_.back().value - m_);
    const auto slope_and_curvature = [&](double s) {
      std::pair both(-1 / s, 1 / (s * s));
      for (const auto& [value, count] : values_) {
        const double term = (value - m_) / (1 - (value - m_) * s);
        both = {both.first + count * term, both.second + count * term * term};
      }
      return both;
    };
    return boost::math::tools::newton_raphson_iterate(slope_and_curvature, pole / 2, pole * 1e-15,
                                                      pole * (1 - 1e-15), kBits);
  }

  /// Moves `s` to where F is `level`, by Halley's method.
  Point follow(Complex& s, double level) const {
    constexpr int kMostPasses = 30;
    Point here{};
    for (int pass = 0; pass < kMostPasses; ++pass) {
      here = at(s);
      const Complex miss = here.value - level;
      Complex move = -miss / (here.slope - miss * here.curvature / (2.0 * here.slope));
      if (std::abs(move) > s.imag() / 2 && (s + move).imag() < s.imag() / 2)
        move *= s.imag() / 2 / std::abs(move);
      s += move;
      here.slope += here.curvature * move;
      if (std::abs(miss) < 1e-6) break;
    }
    return here;
  }

  std::span<const CountedValue> values_;  ///< The top of the range is last.
  double m_;
};

}  // namespace

double upper_bound_of_mean(std::vector<CountedValue> values, double top, double tail) {
  constexpr int kBits = 34;
  CountedValue highest{top, 1};
  for (const CountedValue& one : values) highest.count += one.value == top ? one.count : 0;
  std::erase_if(values,
                [&](const CountedValue& one) { return one.value == top || one.count == 0; });
  if (values.empty()) return top;
  if (values.size() == 1)
    return std::lerp(values[0].value, top,
                     boost::math::ibetac_inv(highest.count, values[0].count, tail));

  values.push_back(highest);
  double count = 0;
  double mean = 0;
  double variance = 0;
  for (const CountedValue& one : values) count += one.count;
  for (const CountedValue& one : values) mean += one.value * one.count / count;
  for (const CountedValue& one : values)
    variance += std::pow(one.value - mean, 2) * one.count / count;
  // The search is for the bound's distance above the mean, in standard deviations of the average.
  const double spread = std::sqrt(variance / (count + 1));
  const double most =
      std::min((top - mean) / spread * (1 - 1e-9), 1 / std::sqrt(tail));  // Chebyshev
  const auto miss = [&](double distance) {
    const auto [value, slope] = MeanTail(values, mean + distance * spread).logarithm();
    return std::pair(value - std::log(tail), slope * spread);
  };
  return mean + spread * boost::math::tools::newton_raphson_iterate(miss, std::min(2.0, most / 2),
                                                                    0.0, most, kBits / 2);
}

}  // namespace drmpc
