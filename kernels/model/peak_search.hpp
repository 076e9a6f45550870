// The highest value of a function of r in [0, 1], the fraction of the segment back to the step
// before.
//
// A peak is sought wherever the slope changes sign between evenly spaced points. A narrow peak can
// hide between two points, so each stretch is then bounded, and is halved while its bound is much
// higher than the best value. That stops after 200 stretches.
//
//   A formula:       nine points. Near g = 0, a peak under about 0.2 % of g's range can be missed.
//   A turning body:  five points. It is within 1 % of the gap, plus a millionth of the travel.
//
// A concave function needs only its two ends, and its peak is exact.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// The function at one point of a segment.
template <Team T>
struct OnSegment {
  Real<T> fraction;
  Real<T> value;
  Real<T> slope;

  DRMPC_KERNEL void take(Mask<T> lanes, const OnSegment& other) {
    fraction = select(lanes, other.fraction, fraction);
    value = select(lanes, other.value, value);
    slope = select(lanes, other.slope, slope);
  }
};

/// A `Curve` has `kParts`, `is_concave()`, `at(fraction)`, an upper bound `upper(from, to)`, and
/// `margin(best)`, by which that bound may stay above the best value found.
template <Team T, class Curve>
struct PeakSearch {
  Curve curve;
  /// Unless this is NaN, the caller needs only to know whether the peak is above it.
  double decisive = kNan;
  /// Where the peak is proven to be at or under this, any place will do.
  double floor = -kInfinity;
  bool is_thorough = true;  ///< Whether to look for a peak that hides between the points.
  OnSegment<T> best{0.0, -kInfinity, 0.0};

  /// NaN counts as the highest value.
  DRMPC_KERNEL OnSegment<T> try_at(Real<T> fraction, Mask<T> lanes) {
    const OnSegment<T> here = curve.at(fraction);
    best.take(lanes && !(here.value <= best.value) && (best.value <= kInfinity), here);
    return here;
  }

  /// Closes in on a peak by three steps in turn: bisection; the secant of the slopes, which finds a
  /// parabola's peak; and the crossing of the tangents, which finds a kink and bounds what is left
  /// to gain.
  DRMPC_STAGE void narrow(OnSegment<T> low, OnSegment<T> high, Mask<T> open) {
    constexpr int kMaxPasses = 90;
    for (int pass = 0; pass < kMaxPasses; ++pass) {
      const Real<T> width = high.fraction - low.fraction;
      const Real<T> turn = low.slope - high.slope;
      const Real<T> crossing = (high.value - low.value - high.slope * width) / turn;
      const Real<T> bound = mul_add(low.slope, crossing, low.value);
      const Mask<T> is_close = magnitude(bound - best.value) <= kPeakTolerance;
      if (curve.is_concave()) open = open && !(bound < decisive) && !(best.value > decisive);
      if (pass > 1) open = open && !is_close && (width > kSumRounding) && (turn > 0.0);
      if (!T::any(open)) return;
      Real<T> step = pass % 3 == 1 ? width * low.slope / turn : crossing;
      if (pass % 3 == 0) step = width * 0.5;
      const OnSegment<T> here =
          try_at(low.fraction + select((step > 0.0) && (step < width), step, width * 0.5), open);
      low.take(here.slope > 0.0, here);
      high.take(!(here.slope > 0.0), here);
    }
  }

  DRMPC_KERNEL static Mask<T> has_peak(const OnSegment<T>& low, const OnSegment<T>& high) {
    return (low.slope >= 0.0) && (high.slope <= 0.0) && (low.slope > high.slope);
  }

  /// Goes along the segment in stretches, halving each until its bound is near the best value so
  /// far.
  DRMPC_STAGE void look_closer(OnSegment<T> last, Real<T> whole_upper) {
    constexpr int kMaxPasses = 200;
    constexpr double kShortest = 0x1p-24;
    Real<T> width = 1.0;
    for (int pass = 0; pass < kMaxPasses && T::any(last.fraction < 1.0); ++pass) {
      const Mask<T> open = last.fraction < 1.0;
      const Real<T> end = lesser(last.fraction + width, 1.0);
      const Real<T> upper = pass == 0 ? whole_upper : curve.upper(last.fraction, end);
      if (pass == 0 && !T::any(open && (upper > level()))) return;
      const Real<T> before = best.value;
      const OnSegment<T> here = try_at(end, open);
      const Mask<T> is_seen = open && !((upper > level()) && (width > kShortest));
      const Mask<T> is_new = is_seen && (width < 1.0) && has_peak(last, here) && (upper > before) &&
                             !((best.fraction > last.fraction) && (best.fraction < end));
      if (T::any(is_new)) narrow(last, here, is_new);
      last.take(is_seen, here);
      width = width * select(is_seen, 2.0, 0.5);
    }
  }

  /// A stretch whose bound is above this needs a closer look.
  DRMPC_KERNEL Real<T> level() const {
    return greater(floor, best.value + Curve::margin(best.value));
  }

  /// Returns the peak's place, as a fraction of the segment.
  DRMPC_STAGE Real<T> seek() {
    const int parts = curve.is_concave() ? 1 : Curve::kParts;
    const Real<T> upper = curve.is_concave() ? kInfinity : curve.upper(0.0, 1.0);
    const Mask<T> open = !(upper < floor);
    if (!T::any(open)) return best.fraction;
    const OnSegment<T> first = try_at(0.0, open);
    const Mask<T> is_decided =
        (first.value + greater(first.slope, 0.0) < decisive) || (first.value > decisive);
    if (curve.is_concave() && !T::any(!is_decided)) return best.fraction;
    OnSegment<T> last = first;
    for (int part = 1; part <= parts; ++part) {
      const OnSegment<T> here = try_at(1.0 * part / parts, open);
      const Mask<T> has_one = open && has_peak(last, here);
      if (T::any(has_one)) narrow(last, here, has_one);
      last = here;
    }
    if (curve.is_concave() || !is_thorough) return best.fraction;
    look_closer({select(open, first.fraction, 1.0), first.value, first.slope}, upper);
    return best.fraction;
  }
};

}  // namespace drmpc
