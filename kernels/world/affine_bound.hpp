// Bounds on a function over a cell, by affine arithmetic. With each component of the cell scaled to
// e_c in [-1, 1],
//
//   | f - centre - sum_c slope_c e_c | <= error,   and   lowest <= f <= highest.
//
// Where f is smooth, the error shrinks with the square of the cell's size.
#pragma once

#include <cstdint>

#include "kernels/core/team.hpp"

namespace drmpc {

template <class Value>
struct Bracket {
  Value low;
  Value high;
};

/// The fields of a bound. From `kGradient` on, there is one slope for each component.
enum BoundField : std::uint8_t { kCentre, kError, kLowest, kHighest, kGradient };

/// A view of one bound in each lane.
template <Team T>
struct AffineBound {
  LaneArray<T> values;
  int components;

  DRMPC_KERNEL Real<T> centre() const { return values[kCentre]; }
  DRMPC_KERNEL Real<T> error() const { return values[kError]; }
  DRMPC_KERNEL Real<T> lowest() const { return values[kLowest]; }
  DRMPC_KERNEL Real<T> highest() const { return values[kHighest]; }
  DRMPC_KERNEL Real<T> slope(int c) const { return values[kGradient + c]; }

  /// The most by which the linear part differs from the centre.
  DRMPC_KERNEL Real<T> radius() const {
    Real<T> sum = 0.0;
    for (int c = 0; c < components; ++c) sum = sum + magnitude(slope(c));
    return sum;
  }

  /// The radius of this bound's linear part less `factor` times that of `other`.
  DRMPC_KERNEL Real<T> radius_beside(const AffineBound& other, Real<T> factor) const {
    Real<T> sum = 0.0;
    for (int c = 0; c < components; ++c) sum = sum + magnitude(slope(c) - factor * other.slope(c));
    return sum;
  }

  DRMPC_KERNEL void set(Real<T> middle, Real<T> slack, Real<T> least, Real<T> most) const {
    values.set(kCentre, middle);
    values.set(kError, slack);
    values.set(kLowest, least);
    values.set(kHighest, most);
  }

  /// `value` may be infinite.
  DRMPC_KERNEL void set_constant(double value) const {
    const bool is_finite = magnitude(value) < kInfinity;
    set(is_finite ? value : 0, is_finite ? 0 : kInfinity, value, value);
    for (int c = 0; c < components; ++c) values.set(kGradient + c, 0.0);
  }

  DRMPC_KERNEL void copy_from(const AffineBound& other) const {
    for (int i = 0; i < kGradient + components; ++i) values.set(i, other.values[i]);
  }

  DRMPC_KERNEL void add(double offset) const {
    set(centre() + offset, error(), lowest() + offset, highest() + offset);
  }

  DRMPC_KERNEL void negate() const {
    set(-centre(), error(), -highest(), -lowest());
    for (int c = 0; c < components; ++c) values.set(kGradient + c, -slope(c));
  }

  /// Replaces each NaN by the bound that is still known, and drops the linear part where the range
  /// alone is tighter.
  DRMPC_KERNEL void tidy() const {
    const Real<T> least = greater(lowest(), -kInfinity);
    const Real<T> most = lesser(highest(), kInfinity);
    const Real<T> half = (most - least) * 0.5;
    const Mask<T> helps = (error() < half) && (magnitude(centre()) + radius() < kInfinity);
    const Mask<T> is_finite = half < kInfinity;
    set(select(helps, centre(), where(is_finite, least + half)),
        select(helps, error(), select(is_finite, half, kInfinity)), least, most);
    for (int c = 0; c < components; ++c) values.set(kGradient + c, where(helps, slope(c)));
  }

  /// In `lanes`, becomes a bound on the larger of the two functions. Both bounds must be tidy.
  DRMPC_KERNEL void raise(const AffineBound& other, Mask<T> lanes) const {
    // The difference of the two linear parts lies between `least` and `most`.
    const Real<T> apart = radius_beside(other, 1.0);
    const Real<T> least = centre() - other.centre() - apart;
    const Real<T> most = centre() - other.centre() + apart;
    const Real<T> errors = error() + other.error();
    const Mask<T> keeps = !lanes || (other.highest() <= lowest()) || (least >= errors);
    const Mask<T> takes = !keeps && ((highest() <= other.lowest()) || (most <= -errors));
    // Where they cross, the maximum lies above a convex combination of them by at most `bend`.
    const Mask<T> cross = !keeps && !takes && (least < 0.0) && (most > 0.0);
    const Real<T> weight =
        select(cross, most / (most - least), where(keeps || (!takes && least >= 0.0), 1.0));
    const Real<T> bend = where(cross, -least * weight);
    const auto combined = [&](int i) {
      return weight * values[i] + (1.0 - weight) * other.values[i];
    };
    const Real<T> larger = select(takes, other.error(), greater(error(), other.error()));
    for (int c = 0; c < components; ++c)
      values.set(kGradient + c, select(keeps, slope(c), combined(kGradient + c)));
    set(select(keeps, centre(), combined(kCentre) + bend * 0.5),
        select(keeps, error(), larger + bend * 0.5),
        select(lanes, greater(lowest(), other.lowest()), lowest()),
        select(lanes, greater(highest(), other.highest()), highest()));
  }
};

}  // namespace drmpc
