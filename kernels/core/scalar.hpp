// Arithmetic on one lane. SIMD packs overload the same names and give the same bits.
#pragma once

#include <math.h>  // NOLINT(modernize-deprecated-headers): CUDA's device versions are global

#include <cstdint>
#include <cstring>

#include "kernels/core/portability.hpp"

namespace drmpc {

DRMPC_INLINE double mul_add(double a, double b, double c) { return ::fma(a, b, c); }
DRMPC_INLINE double square_root(double a) { return ::sqrt(a); }
DRMPC_INLINE double magnitude(double a) { return ::fabs(a); }
DRMPC_INLINE double select(bool condition, double yes, double no) { return condition ? yes : no; }
/// `value` if `condition` holds, and otherwise 0.
DRMPC_INLINE double where(bool condition, double value) { return condition ? value : 0; }

/// 2^whole, for an integer from -1022 to 1023. The addition puts the biased exponent in the low
/// bits.
DRMPC_INLINE double power_of_two(double whole) {
  double value = whole + (0x1p52 + 1023);
  std::uint64_t bits = 0;
  ::memcpy(&bits, &value, sizeof bits);
  bits <<= 52U;
  ::memcpy(&value, &bits, sizeof bits);
  return value;
}

inline constexpr std::uint64_t kFractionBits = (std::uint64_t{1} << 52U) - 1;
inline constexpr std::uint64_t kRootOfHalfBits = 0x3fe6a09e667f3bcd;

/// Returns log2(value), rounded to the nearest integer, and divides `value` by that power of 2.
/// `value` must be positive and normal.
DRMPC_INLINE double take_exponent(double& value) {
  std::uint64_t bits = 0;
  ::memcpy(&bits, &value, sizeof bits);
  bits -= kRootOfHalfBits & kFractionBits;
  const auto whole = static_cast<int>(bits >> 52U) - 1022;
  bits = (bits & kFractionBits) + kRootOfHalfBits;
  ::memcpy(&value, &bits, sizeof bits);
  return whole;
}

/// Rounds a number or a pack to the nearest integer. Its magnitude must be under 2^51.
template <class Value>
DRMPC_INLINE Value nearest_whole(Value a) {
  return (a + 0x1.8p52) - 0x1.8p52;
}

// The integer arithmetic of random.hpp.
DRMPC_INLINE std::uint64_t whole_number(double value) { return static_cast<std::uint32_t>(value); }
DRMPC_INLINE std::uint64_t high_half(std::uint64_t word) { return word >> 32U; }
/// The low half of `word`, times `factor`.
DRMPC_INLINE std::uint64_t wide_product(std::uint64_t word, std::uint32_t factor) {
  return std::uint64_t{static_cast<std::uint32_t>(word)} * factor;
}
/// The low half of `word`, without its last `dropped` bits.
DRMPC_INLINE double low_bits(std::uint64_t word, unsigned dropped) {
  return static_cast<std::uint32_t>(word) >> dropped;
}

DRMPC_INLINE double whole_below(double a) {
  return nearest_whole(a) - (nearest_whole(a) > a ? 1 : 0);
}

/// The entry of `table` at `index`, which must be a whole number that is not negative.
DRMPC_INLINE double look_up(const double* table, double index) {
  return table[static_cast<int>(index)];
}

template <class Function>
DRMPC_INLINE double lane_by_lane(double a, double b, Function function) {
  return function(a, b);
}

/// `lesser` and `greater` return `b` when either argument is NaN.
DRMPC_INLINE double lesser(double a, double b) { return a < b ? a : b; }
DRMPC_INLINE double greater(double a, double b) { return a > b ? a : b; }
DRMPC_INLINE int lesser(int a, int b) { return a < b ? a : b; }
DRMPC_INLINE int greater(int a, int b) { return a > b ? a : b; }

}  // namespace drmpc
