// The pieces of g that are formulas.
//
// Between steps, a piece that is linear along the segment is evaluated at both ends. Any other
// piece is *sought*: it is a function of r, the fraction of the segment back to the step before,
// and is evaluated at its peak. Interval arithmetic bounds it over a range of r.
//
// After the time, the formulas' lane array holds the states of the step before, the values that
// stand for w, a spare fraction, and an r for each sought piece.
#pragma once

#include "kernels/model/batch.hpp"
#include "kernels/model/peak_search.hpp"

namespace drmpc {

struct SoughtPiece {
  Program at;     ///< [slope, value]
  Program upper;  ///< An upper bound for r between the piece's own fraction and the spare one.
  bool is_concave;
};

template <Team T>
struct PieceOnSegment {
  static constexpr int kParts = 8;

  const SoughtPiece& piece;
  LaneArray<T> point;
  int spare_slot;
  int slot;

  DRMPC_KERNEL bool is_concave() const { return piece.is_concave; }

  DRMPC_KERNEL OnSegment<T> at(Real<T> fraction) const {
    point.set(slot, fraction);
    const LaneArray<T> outputs = run(piece.at, point);
    return {fraction, outputs[1], outputs[0]};
  }

  DRMPC_KERNEL Real<T> upper(Real<T> from, Real<T> to) const {
    point.set(slot, from);
    point.set(spare_slot, to);
    return run(piece.upper, point)[0];
  }

  /// How high a peak may hide above `best`. The margin is least near g = 0, where safety is
  /// decided.
  DRMPC_KERNEL static Real<T> margin(Real<T> best) {
    return mul_add(magnitude(best), 0.25, kHiddenPeak);
  }
};

struct ConstraintFormulas {
  Known<int, Fact::kFormulas> count;
  BatchProgram values;  ///< [piece]
  /// For each piece, a plane: the gradient in the slots that it uses, then an offset.
  BatchProgram tangents;
  int tangent_count;     ///< The number of outputs of `tangents`.
  const int* first_use;  ///< [piece, and one more]: where its slots begin in `uses`.
  const int* uses;
  bool are_concave;  ///< Then each lies under its tangents.
  bool are_convex;
  /// Whether g is h(x, t) + k(w), with no obstacle. The state then only shifts g's distribution.
  bool only_shift;
  /// [piece][state that g reads][low, high]: a box outside which the piece is safe. Null if any
  /// piece has no such box.
  const double* zones;
  int zone_count;
  int w_slot;
  /// The components of w; or for a bin, those of its lowest and then its highest corner.
  int w_size;
  const double* w;  ///< [support][w_size]
  int sought_count;
  const SoughtPiece* sought;
  double collision;  ///< A value above this is a collision.

  /// The r at which sought piece `k` peaks, for the w that has been loaded. See
  /// `PeakSearch::decisive`.
  template <Team T>
  DRMPC_KERNEL Real<T> seek_peak(LaneArray<T> point, int k, double decisive) const {
    const int spare = w_slot + w_size;
    return PeakSearch<T, PieceOnSegment<T>>{{sought[k], point, spare, spare + 1 + k}, decisive}
        .seek();
  }

  /// Sets the fraction of each sought piece to its peak.
  template <Team T>
  DRMPC_KERNEL void seek_peaks(LaneArray<T> point, double decisive) const {
    for (int k = 0; k < sought_count; ++k)
      point.set(w_slot + w_size + 1 + k, seek_peak(point, k, decisive));
  }

  /// Runs `values` or `tangents` for a batch of support points.
  template <Team T>
  DRMPC_STAGE LaneArray<T> run_batch(const BatchProgram& program, LaneArray<T> point, int first,
                                     int size, double decisive) const {
    const LaneArray<T> inputs = point.from(program.first_input);
    const int filled = filled_size<T>(size);
    for (int c = 0, stride = w_size; c < stride; ++c) {
      const double* own = w + first * stride + c;
      for (int k = 0; k < filled; ++k)
        inputs.set(c * kBatchSize + k, own[lesser(k, size - 1) * stride]);
    }
    for (int k = 0; sought_count > 0 && k < filled; ++k) {
      for (int c = 0; c < w_size; ++c) point.set(w_slot + c, inputs[c * kBatchSize + k]);
      if (k < size) seek_peaks(point, decisive);
      for (int c = w_size + 1; c <= w_size + sought_count; ++c)
        inputs.set(c * kBatchSize + k, point[w_slot + c]);
    }
    return run(program, point, size);
  }

  /// Calls `visit(l, outputs)` for each support point. Its outputs are `kBatchSize` apart.
  template <Team T, class Visit>
  DRMPC_KERNEL void for_support(const BatchProgram& program, LaneArray<T> point, int support,
                                Visit visit, double decisive = kNan) const {
    for (int first = 0; first < support; first += kBatchSize) {
      const int size = lesser(kBatchSize, support - first);
      const LaneArray<T> outputs = run_batch(program, point, first, size, decisive);
      for (int k = 0; k < size; ++k) visit(first + k, outputs.from(k));
    }
  }
};

}  // namespace drmpc
