// Elementary functions of a number or a SIMD pack, accurate to a few units in the last place. A
// library's versions would take the lanes one at a time, or give different bits on each back end.
#pragma once

#include <type_traits>

#include "kernels/core/scalar.hpp"

namespace drmpc {

template <int N>
inline constexpr double kFactorial = N * kFactorial<N - 1>;
template <>
inline constexpr double kFactorial<0> = 1;

/// A Taylor series from its term in 1 / N! on, taking every `Step`th term, as a polynomial in
/// `power`. With a step of 2 the signs alternate.
template <int N, int Step, class Value>
DRMPC_INLINE Value taylor_series(Value power) {
  constexpr double kTerm = (Step == 2 && N / 2 % 2 == 1 ? -1 : 1) / kFactorial<N>;
  if constexpr (N + Step <= (Step == 2 ? 17 : 13)) {
    return mul_add(taylor_series<N + Step, Step>(power), power, Value(kTerm));
  } else {
    return kTerm;
  }
}

/// sin(angle + quarters * pi / 2). An angle so large that it is a whole number counts as 0.
template <class Value>
DRMPC_INLINE Value sine(Value angle, double quarters) {
  constexpr double kQuarter = 0x1.921fb54442d18p0;  // pi / 2. `kRest` is its rounding error.
  constexpr double kRest = 0x1.1a62633145c07p-54;
  angle = select(magnitude(angle) < 0x1p51, angle, angle * 0.0);
  const Value whole = nearest_whole(angle * (1 / kQuarter));
  const Value r = mul_add(whole, Value(-kRest), mul_add(whole, Value(-kQuarter), angle));
  const Value square = r * r;
  const Value odd = mul_add(taylor_series<3, 2>(square) * square, r, r);
  const Value even = mul_add(taylor_series<2, 2>(square), square, Value(1.0));
  // The quadrant, from -1 to 2.
  const Value quadrant =
      (whole + quarters) - nearest_whole((whole + quarters) * 0.25 - 0.125) * 4.0;
  const Value size = select(magnitude(quadrant) == 1.0, even, odd);
  return select(magnitude(quadrant - 0.5) < 1.0, size, -size);
}

/// e^x = 2^whole (1 + rest).
template <class Value>
struct SplitExponential {
  Value whole;
  Value rest;

  DRMPC_INLINE explicit SplitExponential(Value x) : whole(nearest_whole(x * (1 / kLogOfTwo))) {
    constexpr double kRest = 0x1.abc9e3b39803fp-56;  // The rounding error of ln 2.
    const Value r = mul_add(whole, Value(-kRest), mul_add(whole, Value(-kLogOfTwo), x));
    rest = mul_add(taylor_series<2, 1>(r) * r, r, r);
  }
};

template <class Value>
DRMPC_INLINE Value exponential(Value x) {
  const SplitExponential<Value> split(greater(Value(-750.0), lesser(Value(720.0), x)));
  const Value half = nearest_whole(split.whole * 0.5);  // 2^whole alone may overflow.
  return (split.rest + 1.0) * power_of_two(half) * power_of_two(split.whole - half);
}

/// e^x - 1, with x clamped to [-700, 700].
template <class Value>
DRMPC_INLINE Value exponential_less_one(Value x) {
  const SplitExponential<Value> split(greater(Value(-700.0), lesser(Value(700.0), x)));
  const Value power = power_of_two(split.whole);
  return mul_add(power, split.rest, power - 1.0);
}

/// Every other term of 2 atanh(s) / s, from 2 / N on, as a polynomial in s^4.
template <int N, class Value>
DRMPC_INLINE Value area_series(Value fourth) {
  if constexpr (N + 4 <= 21) {
    return mul_add(area_series<N + 4>(fourth), fourth, Value(2.0 / N));
  } else {
    return 2.0 / N;
  }
}

/// The natural logarithm. With s = f / (2 + f), ln(1 + f) = 2 atanh(s). A pack must hold only
/// positive, normal numbers.
template <class Value>
DRMPC_INLINE Value logarithm(Value x) {
  if constexpr (std::is_same_v<Value, double>) {
    if (!(x >= 0x1p-1022 && x < kInfinity)) return ::log(x);
  }
  const Value whole = take_exponent(x);
  const Value f = x - 1.0;
  const Value s = f / (x + 1.0);
  const Value square = s * s;
  const Value fourth = square * square;
  const Value rest = mul_add(area_series<5>(fourth), fourth, area_series<3>(fourth) * square);
  return mul_add(whole, Value(kLogOfTwo), mul_add(s, rest - f, f));
}

/// ln(1 + x). The second term corrects for the rounding of 1 + x.
template <class Value>
DRMPC_INLINE Value log_of_one_plus(Value x) {
  const Value sum = x + 1.0;
  return logarithm(sum) + where(magnitude(x) < 1.0, (x - (sum - 1.0)) / sum);
}

template <class Value>
DRMPC_INLINE Value hyperbolic_tangent(Value x) {
  const Value less_one = exponential_less_one(lesser(Value(40.0), magnitude(x) * 2.0));
  const Value size = less_one / (less_one + 2.0);
  return select(x < 0.0, -size, size);
}

}  // namespace drmpc
