// The law of w where that is more than its support points: independent continuous components, or
// the rows of a log. Either can be cut into ever smaller *cells*, each a box of values with its
// mass.
#pragma once

#include <cstdint>

#include "kernels/core/marginal.hpp"

namespace drmpc {

/// The cells that one is cut into.
inline constexpr int kCellParts = 8;

/// A cell is these numbers, then its lowest corner, and then its highest.
enum CellField : std::uint8_t { kMass, kShare, kFirstRow, kRowCount, kNode, kCorners };

struct RealLaw {
  int components;       ///< 0 if the support points are the whole law.
  const double* whole;  ///< The cell that holds all of it.

  const Marginal* marginals;  ///< [component], or null for a log.
  double whole_weight;
  const double* fineness;  ///< [component]: a cell is halved along the one whose width times this
                           ///< is greatest.
  const double* bins;      ///< [support][lowest corner, then highest]

  const double* rows;  ///< A log's, in an order in which each cell's are consecutive.
  const double*
      boxes;  ///< [node][lowest corner, then highest]. The parts of node n are from 8 n + 1 on.
  const double* rows_by_bin;
  const int* first_of_bin;  ///< [support + 1]

  DRMPC_INLINE int cell_size() const { return kCorners + 2 * components; }

  /// The first of `count` rows that belongs to `part`.
  DRMPC_INLINE static std::int64_t first_of_part(std::int64_t count, int part) {
    return count * part / kCellParts;
  }

  /// Writes part `part` of `cell`, but for the mass of a continuous one. Of a log, a part may be
  /// empty.
  DRMPC_INLINE void cut(const double* cell, int part, double* to) const {
    double* low = to + kCorners;
    double* high = low + components;
    if (marginals != nullptr) {
      for (int i = 0; i < cell_size(); ++i) to[i] = cell[i];
      for (int bit = 1; bit < kCellParts; bit *= 2) {
        int widest = 0;
        for (int c = 1; c < components; ++c)
          widest =
              (high[c] - low[c]) * fineness[c] > (high[widest] - low[widest]) * fineness[widest]
                  ? c
                  : widest;
        ((part & bit) == 0 ? high : low)[widest] = (low[widest] + high[widest]) / 2;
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
      low[c] = count > 1 ? boxes[2 * node * components + c] : rows[first * components + c];
      high[c] = count > 1 ? boxes[(2 * node + 1) * components + c] : low[c];
    }
  }

  DRMPC_INLINE double mass_of(const double* cell) const {
    if (marginals == nullptr) return cell[kRowCount] / whole[kRowCount];
    double weight = 1;
    for (int c = 0; c < components; ++c)
      weight *= marginals[c].weight(cell[kCorners + c], cell[kCorners + components + c]);
    return weight / whole_weight;
  }

  /// Makes `to` the cell of one value in bin `l`, from the uniform numbers `uniform(k)`.
  template <class Uniform>
  DRMPC_INLINE void draw_within(std::ptrdiff_t l, Uniform uniform, double* to) const {
    for (int c = 0; c < components; ++c) {
      double& value = to[kCorners + c];
      if (marginals != nullptr) {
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
