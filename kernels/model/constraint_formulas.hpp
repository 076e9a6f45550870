// The pieces of g that are formulas. After the time, their lane array has the states of the step
// before, the values that stand for w, a spare share, and a share r for each piece that is
// *sought*.
//
// Between steps, a piece that is linear along the way is taken at both ends. Any other is a
// function of r, the share of the way back, and is taken at its peak. That is sought wherever its
// slope changes sign between nine even points. A narrow peak can hide between two, so interval
// arithmetic then bounds each stretch, and one that could be much higher is looked at more closely.
#pragma once

#include "kernels/model/program.hpp"

namespace drmpc {

/// A sought piece at one share of the way.
template <Team T>
struct OnTheWay {
  Real<T> share;
  Real<T> value;
  Real<T> slope;

  DRMPC_KERNEL void take(Mask<T> lanes, const OnTheWay& other) {
    share = select(lanes, other.share, share);
    value = select(lanes, other.value, value);
    slope = select(lanes, other.slope, slope);
  }
};

struct SoughtPiece {
  Program at;     ///< [slope, value]
  Program upper;  ///< A bound, from its share to the spare one.
};

template <Team T>
struct PeakSearch {
  const SoughtPiece& piece;
  LaneArray<T> point;
  int spare_slot;
  int slot;
  OnTheWay<T> best{0.0, -kInfinity, 0.0};

  /// NaN counts as the highest value.
  DRMPC_KERNEL OnTheWay<T> try_at(Real<T> share, Mask<T> lanes) {
    point.set(slot, share);
    const LaneArray<T> outputs = run(piece.at, point);
    const OnTheWay<T> here{share, outputs[1], outputs[0]};
    best.take(lanes && !(here.value <= best.value) && (best.value <= kInfinity), here);
    return here;
  }

  /// In turn: bisection, the secant of the slopes, which finds a parabola's peak, and the crossing
  /// of the tangents, which finds a kink and bounds what is left to gain.
  DRMPC_STAGE void narrow(OnTheWay<T> low, OnTheWay<T> high, Mask<T> open) {
    constexpr int kMaxPasses = 90;
    for (int pass = 0; pass < kMaxPasses; ++pass) {
      const Real<T> width = high.share - low.share;
      const Real<T> turn = low.slope - high.slope;
      const Real<T> crossing = (high.value - low.value - high.slope * width) / turn;
      const Mask<T> is_close =
          magnitude(mul_add(low.slope, crossing, low.value) - best.value) <= kPeakTolerance;
      if (pass > 1) open = open && !is_close && (width > kSumRounding) && (turn > 0.0);
      if (!T::any(open)) return;
      Real<T> step = pass % 3 == 1 ? width * low.slope / turn : crossing;
      if (pass % 3 == 0) step = width * 0.5;
      const OnTheWay<T> here =
          try_at(low.share + select((step > 0.0) && (step < width), step, width * 0.5), open);
      low.take(here.slope > 0.0, here);
      high.take(!(here.slope > 0.0), here);
    }
  }

  DRMPC_KERNEL static Mask<T> has_peak(const OnTheWay<T>& low, const OnTheWay<T>& high) {
    return (low.slope >= 0.0) && (high.slope <= 0.0) && (low.slope > high.slope);
  }

  /// Goes along the way in stretches, which halve until their bound is near the best so far. Close
  /// to 0, where g decides what is safe, it must be nearer.
  DRMPC_STAGE void look_closer(OnTheWay<T> last) {
    constexpr int kMaxPasses = 200;
    constexpr double kShortest = 0x1p-24;
    Real<T> width = 1.0;
    for (int pass = 0; pass < kMaxPasses && T::any(last.share < 1.0); ++pass) {
      const Mask<T> open = last.share < 1.0;
      const Real<T> end = lesser(last.share + width, 1.0);
      point.set(slot, last.share);
      point.set(spare_slot, end);
      const Real<T> upper = run(piece.upper, point)[0];
      if (pass == 0 && !T::any(upper > best.value + margin())) return;
      const Real<T> before = best.value;
      const OnTheWay<T> here = try_at(end, open);
      const Mask<T> is_seen = open && !((upper > best.value + margin()) && (width > kShortest));
      const Mask<T> is_new = is_seen && (width < 1.0) && has_peak(last, here) && (upper > before) &&
                             !((best.share > last.share) && (best.share < end));
      if (T::any(is_new)) narrow(last, here, is_new);
      last.take(is_seen, here);
      width = width * select(is_seen, 2.0, 0.5);
    }
  }

  DRMPC_KERNEL Real<T> margin() const { return mul_add(magnitude(best.value), 0.25, kHiddenPeak); }

  /// Leaves the peak's share in its slot.
  DRMPC_STAGE void seek() {
    constexpr int kParts = 8;
    const Mask<T> all = T::lane() >= 0.0;
    const OnTheWay<T> first = try_at(0.0, all);
    OnTheWay<T> last = first;
    for (int part = 1; part <= kParts; ++part) {
      const OnTheWay<T> here = try_at(1.0 * part / kParts, all);
      if (T::any(has_peak(last, here))) narrow(last, here, has_peak(last, here));
      last = here;
    }
    look_closer(first);
    point.set(slot, best.share);
  }
};

struct ConstraintFormulas {
  int count;
  Program values;            ///< [piece]
  Program tangents;          ///< [piece][slope for each read, then value]
  const std::uint8_t* uses;  ///< [piece][read]
  int w_slot;
  int w_size;       ///< The components of w; or over a bin, its lowest corner and then its highest.
  const double* w;  ///< [support][w_size]
  int sought_count;
  const SoughtPiece* sought;
  double collision;  ///< A value above this is one.

  template <Team T>
  DRMPC_KERNEL void load_support_point(LaneArray<T> point, int l) const {
    for (int c = 0; c < w_size; ++c) point.set(w_slot + c, w[l * w_size + c]);
  }

  /// Runs `values` or `tangents`, for the w that has been loaded.
  template <Team T>
  DRMPC_KERNEL LaneArray<T> run_at_peaks(const Program& program, LaneArray<T> point) const {
    for (int k = 0; k < sought_count; ++k)
      PeakSearch<T>{sought[k], point, w_slot + w_size, w_slot + w_size + 1 + k}.seek();
    return run(program, point);
  }

  /// The largest piece; NaN if any is.
  template <Team T>
  DRMPC_KERNEL Real<T> highest(LaneArray<T> point) const {
    const LaneArray<T> pieces = run_at_peaks(values, point);
    Real<T> largest = pieces[0];
    for (int f = 1; f < count; ++f) largest = apply(Op::kMax, largest, pieces[f]);
    return largest;
  }
};

}  // namespace drmpc
