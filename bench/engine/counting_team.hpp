// A team of one lane that counts the operations on it.
#pragma once

#include <cstdint>

#include "kernels/core/scalar_team.hpp"

namespace drmpc::counting {

inline std::int64_t operations = 0;

template <class Value>
Value counted(Value result) {
  ++operations;
  return result;
}

struct Lane {
  double value;

  Lane() = default;
  Lane(double number) : value(number) {}

  friend Lane operator+(Lane a, Lane b) { return counted(a.value + b.value); }
  friend Lane operator-(Lane a, Lane b) { return counted(a.value - b.value); }
  friend Lane operator*(Lane a, Lane b) { return counted(a.value * b.value); }
  friend Lane operator/(Lane a, Lane b) { return counted(a.value / b.value); }
  friend Lane operator-(Lane a) { return counted(-a.value); }
  friend bool operator<(Lane a, Lane b) { return counted(a.value < b.value); }
  friend bool operator>(Lane a, Lane b) { return b < a; }
  friend bool operator<=(Lane a, Lane b) { return counted(a.value <= b.value); }
  friend bool operator>=(Lane a, Lane b) { return b <= a; }
  friend bool operator==(Lane a, Lane b) { return counted(a.value == b.value); }

  friend Lane mul_add(Lane a, Lane b, Lane c) { return counted(a.value * b.value + c.value); }
  friend Lane lesser(Lane a, Lane b) { return a < b ? a : b; }
  friend Lane greater(Lane a, Lane b) { return a > b ? a : b; }
  friend Lane select(bool condition, Lane yes, Lane no) { return counted(condition ? yes : no); }
  friend Lane where(bool condition, Lane a) { return select(condition, a, Lane(0)); }
  friend Lane magnitude(Lane a) { return counted(::fabs(a.value)); }
  friend Lane square_root(Lane a) { return counted(::sqrt(a.value)); }
  friend Lane power_of_two(Lane a) { return counted(::exp2(a.value)); }
  friend Lane take_exponent(Lane& a) { return counted(drmpc::take_exponent(a.value)); }
  friend Lane look_up(const double* table, Lane index) {
    return drmpc::look_up(table, index.value);
  }
  template <class Function>
  friend Lane lane_by_lane(Lane a, Lane b, Function function) {
    return counted(function(a.value, b.value));
  }
};

struct CountingTeam : ScalarTeam {
  using Real = Lane;

  // NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): a team has no virtual functions.
  static Real lane() { return 0; }
  static Real load(const double* from) { return *from; }
  static Real gather(const double* from, int /*stride*/, int /*last*/) { return *from; }
  static void store(double* to, Real lane) { *to = lane.value; }
  static double lowest(Real lane) { return lane.value; }
  // NOLINTEND(bugprone-derived-method-shadowing-base-method)
};

}  // namespace drmpc::counting
