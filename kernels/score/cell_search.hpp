// Integrates over a real distribution by cutting it into cells, a part for each lane.
//
// Each cell gives a lower and an upper bound on its contribution to a figure. A pass cuts, depth
// first, every cell whose two bounds differ by more than a threshold. Passes repeat with a lower
// threshold until the figure's bounds are close enough, or a pass would take too many cells. So
// nothing is sampled and nothing can be missed, and the memory does not grow with the accuracy.
#pragma once

#include "kernels/core/vectors.hpp"
#include "kernels/score/cell_fractions.hpp"
#include "kernels/world/cell_constraint.hpp"

namespace drmpc {

/// The thresholds at which a CVaR's objective is evaluated in one pass.
inline constexpr int kRiskLevels = 32;

struct CellMemory {
  double* stack;     ///< Cells that wait to be cut.
  double* parts;     ///< [kCellParts] cells.
  double* corners;   ///< Lanes.
  double* bounds;    ///< Lanes.
  double* findings;  ///< [the fields of a bound, then two fractions][part], padded.
  double* levels;    ///< [3][kRiskLevels]
};

inline CellMemory lay_out_cells(int components, int lanes, Workspace& memory) {
  if (components == 0) return {};
  const int fields = kGradient + components;
  return {memory.take(kDeepestCell * kCellParts, cell_size_for(components)),
          memory.take(kCellParts, cell_size_for(components)),
          memory.take(2 * components, lanes),
          memory.take(kBoundSlots * fields, lanes),
          memory.take(fields + 2, round_up(kCellParts, lanes)),
          memory.take(3, kRiskLevels)};
}

/// What a pass did.
struct CellPass {
  int cuts = 0;
  double largest_gap = 0;  ///< Of the cells that it could have cut, and did not.
};

template <Team T>
struct CellSearch {
  static constexpr int kPadded = round_up(kCellParts, T::width);

  const RealDistribution& distribution;
  const CellConstraint& constraint;
  const CellMemory& memory;
  double* point;  ///< Lanes.
  Path path;
  int step;
  bool is_on_segment;     ///< Whether g is taken on the segment to `step`, and not only there.
  int first_step = step;  ///< A value that is held is tried at every step from this one.
  T team{};

  DRMPC_KERNEL double* part(int k) const { return memory.parts + k * distribution.cell_size(); }
  /// A `BoundField` of part `k`, as `keep` stored it.
  DRMPC_KERNEL double found(int field, int k) const { return memory.findings[field * kPadded + k]; }

  /// Whether anything that g reads changes on the segments.
  DRMPC_KERNEL bool moves() const {
    const ConstraintView& view = constraint.on_segments;
    bool has_moved = view.varies_in_time;
    for (int t = first_step; t <= step && !has_moved; ++t) {
      const double* state = path.points + t * path.stride;
      for (int c = 0; c < view.read_count / 2; ++c)
        has_moved = has_moved || state[view.reads[c]] != state[view.reads[c] - path.stride];
    }
    return has_moved;
  }

  /// A bounder with one part in each lane, from part `first` of `count`.
  DRMPC_KERNEL CellBounder<T> bounder(int first, int count) const {
    const CellBounder<T> own{distribution,   constraint,    point,
                             memory.corners, memory.bounds, is_on_segment && moves()};
    const Path cells{memory.parts, distribution.cell_size(), count};
    for (int i = 0; i < 2 * distribution.components; ++i)
      own.corners.set(i, cells.load(team, first, kCorners + i));
    own.slot(kOfAllPieces).set_constant(-kInfinity);
    return own;
  }

  DRMPC_KERNEL void keep(const AffineBound<T>& bound, int first) const {
    for (int i = 0; i < kGradient + distribution.components; ++i)
      team.store(memory.findings + i * kPadded + first, bound.values[i]);
  }

  /// Makes one pass. `figure.bound_parts()` must `keep` a bound for each part. `figure.weigh(k)`
  /// must set part k's mass, to 0 if the part does not count. `figure.gap(k)` is the difference
  /// between the bounds on the part's contribution, and `figure.add(k)` adds that contribution to
  /// the figure.
  template <class Figure>
  DRMPC_KERNEL CellPass integrate(Figure& figure, double threshold) const {
    const int size = distribution.cell_size();
    CellPass pass;
    copy(team, distribution.whole, size, memory.stack);
    for (int waiting = 1; waiting > 0;) {
      const double* cell = memory.stack + --waiting * size;
      ++pass.cuts;
      for_each(team, kCellParts, [&](int k) { distribution.cut(cell, k, part(k)); });
      figure.bound_parts();
      for_each(team, kCellParts, [&](int k) { figure.weigh(k); });
      for (int k = 0; k < kCellParts; ++k) {
        if (!(part(k)[kMass] > 0)) continue;
        const double gap = distribution.can_cut(part(k)) ? figure.gap(k) : 0;
        if (gap > threshold && pass.cuts + waiting < most_cuts()) {
          once(team, [&] { push(k, memory.stack + waiting * size); });
          ++waiting;
        } else {
          pass.largest_gap = greater(gap, pass.largest_gap);
          figure.add(k);
        }
      }
    }
    return pass;
  }

  /// The threshold that should bring the figure's `gap` down to `aim`; or -1 if no pass can do much
  /// better than the last.
  DRMPC_KERNEL double next_threshold(const CellPass& pass, double gap, double aim) const {
    constexpr int kFewCuts = 32;
    const double affordable_growth = 1.0 * most_cuts() / pass.cuts;
    if (!(pass.largest_gap > 0) || affordable_growth < 1.5) return -1;
    // With d components and second-order bounds, the gap scales as threshold^(2 / (d + 1)), and the
    // number of cells grows no faster than threshold^(-2 / 3).
    const double ratio = greater(aim / gap, 0.0);
    double wanted = ratio;
    if (distribution.components > 1)
      wanted *= distribution.components == 2 ? square_root(ratio) : ratio;
    const double boldest =
        distribution.components == 1 || pass.cuts < kFewCuts ? 1.0 / 512 : 1.0 / 32;
    const double affordable = 1 / (affordable_growth * square_root(affordable_growth));
    return pass.largest_gap * greater(lesser(0.7 * wanted, 0.5), greater(boldest, affordable));
  }

 private:
  /// The most cuts in one pass. With three components, 8,192 is about four times what a smooth edge
  /// needs. A log is always resolved.
  DRMPC_KERNEL int most_cuts() const { return distribution.is_log() ? 1 << 30 : 8192; }

  /// Copies part `k`, with the priorities of its next cuts. A component's priority grows with the
  /// bound's slope in it, and with the part of the bound's error that its width accounts for.
  DRMPC_KERNEL void push(int k, double* to) const {
    constexpr double kWeightOfGradient = 0.15;
    const int components = distribution.components;
    for (int i = 0; i < kCorners + 2 * components; ++i) to[i] = part(k)[i];
    if (distribution.is_log()) return;
    double* priority = to + kCorners + 2 * components;
    double sum = kTiny;
    for (int c = 0; c < components; ++c) {
      const double width =
          (to[kCorners + components + c] - to[kCorners + c]) * distribution.sensitivity[c];
      sum += priority[c] = width * width;
    }
    const double error = greater(lesser(found(kError, k), 1 / kTiny), kTiny);
    for (int c = 0; c < components; ++c)
      priority[c] =
          priority[c] / sum * error + kWeightOfGradient * magnitude(found(kGradient + c, k));
  }
};

}  // namespace drmpc
