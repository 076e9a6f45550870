// The *real* distribution of w, where the support points only approximate it: independent
// continuous components, or the rows of a log. Either can be cut into ever smaller *cells*, each a
// box of values with its mass.
#pragma once

#include <cstdint>

#include "kernels/core/marginal.hpp"

namespace drmpc {

/// One cut splits a cell into this many parts.
inline constexpr int kCellParts = 8;

/// A cell is these numbers, and then three for each component: its lowest corner, its highest
/// corner, and the priority of cutting it. For a continuous distribution, `kNode` counts the cuts
/// so far.
enum CellField : std::uint8_t { kMass, kFirstRow, kRowCount, kNode, kCorners };

/// A continuous distribution's cell is cut at most this often, which resolves a single component to
/// its last digit.
inline constexpr int kDeepestCell = 24;

DRMPC_INLINE constexpr int cell_size_for(int components) { return kCorners + 3 * components; }

struct RealDistribution {
  int components;       ///< 0 if the support points are the whole distribution.
  const double* whole;  ///< The cell that holds all of it.

  const Marginal* marginals;  ///< [component], or null for a log.
  double whole_weight;
  const double* sensitivity;  ///< [component]: about how much g changes with it, relatively.
  const double* bins;         ///< [support][lowest corner, then highest]

  const double* rows;  ///< A log's rows, ordered so that each cell's are consecutive.
  /// [node][lowest corner, highest corner, mean][component]. The parts of node n begin at 8 n + 1.
  const double* nodes;
  const double* rows_by_bin;
  const int* first_of_bin;  ///< [support + 1]

  DRMPC_INLINE int cell_size() const { return cell_size_for(components); }
  DRMPC_INLINE bool is_log() const { return marginals == nullptr; }

  DRMPC_INLINE bool can_cut(const double* cell) const {
    return is_log() ? cell[kRowCount] > 1 : cell[kNode] < kDeepestCell;
  }

  /// The first of `count` rows that belongs to `part`.
  DRMPC_INLINE static std::int64_t first_of_part(std::int64_t count, int part) {
    return count * part / kCellParts;
  }

  /// Writes part `part` of `cell`, except for its mass. A part of a log may be empty.
  DRMPC_INLINE void cut(const double* cell, int part, double* to) const {
    double* low = to + kCorners;
    double* high = low + components;
    if (!is_log()) {
      // Halving a cell divides its error by between two and four.
      constexpr double kGainOfHalving = 3;
      double* priority = high + components;
      for (int i = 0; i < cell_size(); ++i) to[i] = cell[i];
      to[kNode] += 1;
      for (int bit = 1; bit < kCellParts; bit *= 2) {
        int best = 0;
        for (int c = 1; c < components; ++c) best = priority[c] > priority[best] ? c : best;
        ((part & bit) == 0 ? high : low)[best] = marginals[best].cut_point(low[best], high[best]);
        priority[best] /= kGainOfHalving;
      }
      return;
    }
    const auto all = static_cast<std::int64_t>(cell[kRowCount]);
    const std::int64_t first =
        static_cast<std::int64_t>(cell[kFirstRow]) + first_of_part(all, part);
    const std::int64_t count = first_of_part(all, part + 1) - first_of_part(all, part);
    const std::int64_t node = static_cast<std::int64_t>(cell[kNode]) * kCellParts + 1 + part;
    to[kFirstRow] = static_cast<double>(first);
    to[kRowCount] = static_cast<double>(count);
    to[kNode] = static_cast<double>(node);
    for (int c = 0; c < components; ++c) {
      low[c] = count > 1 ? nodes[3 * node * components + c] : rows[first * components + c];
      high[c] = count > 1 ? nodes[(3 * node + 1) * components + c] : low[c];
    }
  }

  DRMPC_INLINE double mass_of(const double* cell) const {
    if (is_log()) return cell[kRowCount] / whole[kRowCount];
    double weight = 1;
    for (int c = 0; c < components; ++c)
      weight *= marginals[c].weight(cell[kCorners + c], cell[kCorners + components + c]);
    return weight / whole_weight;
  }

  /// The mean of component `c` over a cell that has some mass.
  DRMPC_INLINE double mean_of(const double* cell, int c) const {
    const double low = cell[kCorners + c];
    if (!is_log()) return marginals[c].centroid(low, cell[kCorners + components + c]);
    const auto node = static_cast<std::int64_t>(cell[kNode]);
    return cell[kRowCount] > 1 ? nodes[(3 * node + 2) * components + c] : low;
  }

  /// The last of a continuous distribution's `count` bins that holds `w`.
  DRMPC_INLINE int bin_of(const double* w, int count) const {
    for (std::ptrdiff_t l = count - 1; l > 0; --l) {
      const double* low = bins + 2 * l * components;
      bool holds = true;
      for (int c = 0; c < components; ++c)
        holds = holds && w[c] >= low[c] && w[c] <= low[components + c];
      if (holds) return static_cast<int>(l);
    }
    return 0;
  }

  /// Makes `to` the cell of one value in bin `l`, from the uniform numbers `uniform(k)`.
  template <class Uniform>
  DRMPC_INLINE void draw_within(std::ptrdiff_t l, Uniform uniform, double* to) const {
    for (int c = 0; c < components; ++c) {
      double& value = to[kCorners + c];
      if (!is_log()) {
        value = marginals[c].quantile(bins[2 * l * components + c],
                                      bins[(2 * l + 1) * components + c], uniform(c));
      } else {
        const auto row =
            first_of_bin[l] +
            static_cast<std::ptrdiff_t>(uniform(0) * (first_of_bin[l + 1] - first_of_bin[l]));
        value = rows_by_bin[row * components + c];
      }
      to[kCorners + components + c] = value;
    }
  }
};

}  // namespace drmpc
