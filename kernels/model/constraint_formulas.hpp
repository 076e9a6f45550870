// The pieces of g that are formulas. After the time, their lane array has the states of the step
// before, the values that stand for w, a spare share, and a share r for each piece that is
// *sought*.
//
// Between steps, a piece that is linear along the way is taken at both ends. Any other is a
// function of r, the share of the way back, and is taken at its peak. Interval arithmetic
// bounds it over a stretch.
#pragma once

#include "kernels/model/peak_search.hpp"
#include "kernels/model/program.hpp"

namespace drmpc {

struct SoughtPiece {
  Program at;     ///< [slope, value]
  Program upper;  ///< A bound, from its share to the spare one.
};

template <Team T>
struct PieceOnTheWay {
  static constexpr int kParts = 8;

  const SoughtPiece& piece;
  LaneArray<T> point;
  int spare_slot;
  int slot;

  DRMPC_KERNEL OnTheWay<T> at(Real<T> share) const {
    point.set(slot, share);
    const LaneArray<T> outputs = run(piece.at, point);
    return {share, outputs[1], outputs[0]};
  }

  DRMPC_KERNEL Real<T> upper(Real<T> from, Real<T> to) const {
    point.set(slot, from);
    point.set(spare_slot, to);
    return run(piece.upper, point)[0];
  }

  /// It is least close to 0, where g decides what is safe.
  DRMPC_KERNEL static Real<T> margin(Real<T> best) { return mul_add(magnitude(best), 0.25, kHiddenPeak); }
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
    for (int k = 0, spare = w_slot + w_size; k < sought_count; ++k)
      point.set(spare + 1 + k, PeakSearch<T, PieceOnTheWay<T>>{{sought[k], point, spare, spare + 1 + k}}.seek());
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
