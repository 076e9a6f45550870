// A continuous distribution, tabulated so that a draw is quick, and the same on every back end.
#pragma once

#include "kernels/core/random.hpp"

namespace drmpc {

/// The distribution's range is cut into this many equal cells.
inline constexpr int kTableCells = 2048;

/// The number of equal ranges of probability for which the table names a cell.
inline constexpr int kGuideSize = 4096;

struct QuantileTable {
  const double* cells;        ///< The probability under each cell's lower edge, and then 1.
  const std::int16_t* guide;  ///< [kGuideSize + 1]: the cell of each probability k / kGuideSize.
  double low;
  double cell_width;  ///< If it is 0, so is the distribution's width, and there are no cells.

  /// The cell that holds the value under which lies this `fraction` of the mass.
  DRMPC_INLINE std::ptrdiff_t cell_of(double fraction) const {
    // It is nearly always the guide's, or the next.
    const std::int16_t* range = guide + static_cast<int>(fraction * kGuideSize);
    std::ptrdiff_t cell = range[0];
    cell += cells[cell + 1] <= fraction ? 1 : 0;
    if (cells[cell + 1] <= fraction) [[unlikely]]
      cell += invert_cumulative(cells + cell + 1, static_cast<int>(range[1] - cell) + 1, fraction);
    return cell;
  }

  /// That value, for a number or a pack, from its cell and the mass under that cell's two edges.
  template <class Value>
  DRMPC_INLINE Value quantile(Value fraction, Value cell, Value below, Value above) const {
    return (cell + (fraction - below) / (above - below)) * cell_width + low;
  }

  /// `fraction` must be under 1.
  DRMPC_INLINE double quantile(double fraction) const {
    if (cell_width == 0) return low;
    const std::ptrdiff_t cell = cell_of(fraction);
    return quantile(fraction, static_cast<double>(cell), cells[cell], cells[cell + 1]);
  }

  /// The inverse of `quantile`. The result is under 1.
  DRMPC_INLINE double fraction_under(double value) const {
    const double place = lesser(greater((value - low) / cell_width, 0.0), kTableCells - 1.0);
    const auto cell = static_cast<int>(place);
    return lesser(cells[cell] + (place - cell) * (cells[cell + 1] - cells[cell]), 1 - 0x1p-53);
  }
};

}  // namespace drmpc
