// A plant that differs from the model: its distributions, dynamics and limits. The controller sees
// none of it.
#pragma once

#include "kernels/model/program.hpp"
#include "kernels/world/source_draws.hpp"

namespace drmpc {

/// The tables of [plant].
enum PlantPart : std::uint8_t { kStart, kNoise, kSensorNoise, kParameters, kPlantParts };

/// A distribution is cut into this many ranges of quantiles, which `drmpc rare` may draw with
/// probabilities other than the true ones.
inline constexpr int kQuantileBins = 12;
/// A distribution is tabulated in this many equal cells, so that a draw is quick, and the same on
/// every back end.
inline constexpr int kTableCells = 2048;

/// The number of equal ranges of probability for which the table names a cell.
inline constexpr int kGuideSize = 4096;

struct PlantDistribution {
  SourceDraws bins;
  const double* true_bins;    ///< The probability under each bin's lower edge, and then 1.
  const double* cells;        ///< The probability under each cell's lower edge, and then 1.
  const std::int16_t* guide;  ///< [kGuideSize + 1]: the cell of each probability k / kGuideSize.
  double low;
  double cell_width;
  std::int64_t entry;  ///< The state or parameter that is drawn.

  DRMPC_INLINE double draw(std::uint32_t number, int iteration, int step, int agent) const {
    if (cell_width == 0) return low;
    double fraction = bins.uniform(number, iteration, step, agent);
    if (bins.is_proposed != 0) {
      const double* own = bins.distribution_of(number);
      const int bin = invert_cumulative(own, kQuantileBins, fraction);
      const double before = bin > 0 ? own[bin - 1] : 0;
      const double within = (fraction - before) / (own[bin] - before);
      fraction =
          lesser(true_bins[bin] + within * (true_bins[bin + 1] - true_bins[bin]), 1 - 0x1p-53);
    }
    const std::ptrdiff_t cell = cell_of(fraction);
    return quantile(fraction, static_cast<double>(cell), cells[cell], cells[cell + 1]);
  }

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
};

/// The outputs of `Plant::excess`, in the user's units: by how much a point violates the limits on
/// its state, the limits that read its input, and the goal. Each of the first two is followed by a
/// code for its worst limit: the `Limit`, plus `kLimitKinds` times the index.
enum Excess : std::uint8_t { kOfState = 0, kOfInput = 2, kOfGoal = 4, kExcessOutputs = 5 };
inline constexpr int kLimitKinds = 8;

/// Its programs read a point and the time.
struct Plant {
  const PlantDistribution* distributions;
  int first_distribution[kPlantParts + 2];  ///< [part]. The spare one avoids padding bytes.
  /// The user's next states, if the plant has drawn parameters, which follow the time. Otherwise
  /// empty.
  Program step;
  Program excess;
  std::int64_t has_limits;  ///< If it is 0, so is every output of `excess`.

  DRMPC_INLINE int parameter_count() const {
    return first_distribution[kPlantParts] - first_distribution[kParameters];
  }
};

/// The draws of one robot's plant in one iteration. The agents of a fleet draw independently.
struct PlantDraws {
  const Plant& plant;
  std::uint32_t number;
  int iteration;
  int agent;

  /// The draw for an entry, or `otherwise` if it has no distribution.
  DRMPC_INLINE double operator()(PlantPart part, int entry, int step, double otherwise = 0) const {
    for (int k = plant.first_distribution[part]; k < plant.first_distribution[part + 1]; ++k) {
      const PlantDistribution& own = plant.distributions[k];
      if (own.entry == entry)
        return own.draw(number, part == kParameters ? 0 : iteration, step, agent);
    }
    return otherwise;
  }

  /// Writes the drawn parameters to the first slots of `lanes`.
  template <Team T>
  DRMPC_KERNEL void load_parameters(LaneArray<T> lanes) const {
    for (int k = 0; k < plant.parameter_count(); ++k) lanes.set(k, (*this)(kParameters, k, 0));
  }
};

}  // namespace drmpc
