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

struct PlantDistribution {
  SourceDraws bins;
  const double* true_bins;  ///< Cumulative probabilities, as are the cells.
  const double* cells;
  double low;
  double cell_width;
  std::int64_t entry;  ///< The state or parameter that is drawn.

  DRMPC_INLINE double draw(std::uint32_t number, int iteration, int step, int agent) const {
    if (cell_width == 0) return low;
    const auto before = [](const double* sums, int i) { return i > 0 ? sums[i - 1] : 0; };
    const auto within = [&](const double* sums, int i, double fraction) {
      return (fraction - before(sums, i)) / (sums[i] - before(sums, i));
    };
    const double uniform = bins.uniform(number, iteration, step, agent);
    const double* own = bins.distribution_of(number);
    const int bin = invert_cumulative(own, kQuantileBins, uniform);
    const double first = before(true_bins, bin);
    const double fraction =
        lesser(first + within(own, bin, uniform) * (true_bins[bin] - first), 1 - 0x1p-53);
    const int cell = invert_cumulative(cells, kTableCells, fraction);
    return low + cell_width * (cell + within(cells, cell, fraction));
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
