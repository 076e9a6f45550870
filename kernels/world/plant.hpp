// A plant that differs from the model: its distributions, dynamics and limits. The controller sees
// none of it.
#pragma once

#include "kernels/core/marginal.hpp"
#include "kernels/core/path.hpp"
#include "kernels/model/program.hpp"
#include "kernels/world/source_draws.hpp"

namespace drmpc {

/// The tables of [plant].
enum PlantPart : std::uint8_t { kStart, kNoise, kSensorNoise, kParameters, kPlantParts };

struct PlantDistribution : QuantileTable {
  SourceDraws draws;   ///< Its stream. It has support points only if `values` are those.
  std::int64_t entry;  ///< The state or parameter that is drawn.
  // The rest apply only if `draws` has a process.
  const double* values = nullptr;  ///< Support points or a log's rows; null if it is continuous.
  std::int64_t column = 0;         ///< Where the plant's rows hold its values.

  /// For a distribution that has no process.
  DRMPC_INLINE double draw(std::uint32_t number, int iteration, int step, int agent) const {
    if (cell_width == 0) return low;
    return quantile(draws.uniform(number, iteration, step, agent));
  }

  /// Writes `count` values of its process, `stride` apart, for the steps from `first` on.
  DRMPC_INLINE void draw_series(std::uint32_t number, int iteration, int agent, int first,
                                int count, double* to, std::ptrdiff_t stride) const {
    const Process& process = *draws.process;
    const auto uniform = [&](int step) {
      return draws.uniform(number, process.drawn_in(iteration), step, agent);
    };
    double z = 0;
    for (int k = 0, point = -1; k < count; ++k, to += stride) {
      if (k > 0 && process.is_held()) {
        *to = to[-stride];
      } else if (process.starts > 0) {
        *to = values[process.row_of(uniform(0), k)];
      } else if (process.rows > 0) {
        *to = values[static_cast<int>(uniform(first + k) * static_cast<double>(process.rows))];
      } else if (values != nullptr) {
        *to = values[point = draws.point_after(point, uniform(first + k))];
      } else {
        const double fraction = uniform(first + k);
        *to = quantile(process.correlation != 0 ? process.correlate(fraction, k, z) : fraction);
      }
    }
  }
};

/// The outputs of `Plant::excess`, in the user's units: by how much a point violates the limits on
/// its state, the limits that read its input, and the goal. Each of the first two is followed by a
/// code for its worst limit: the `Limit`, plus `kLimitKinds` times the index.
enum Excess : std::uint8_t { kOfState = 0, kOfInput = 2, kOfGoal = 4, kExcessOutputs = 5 };
inline constexpr int kLimitKinds = 8;

/// Its programs read a point and the time.
///
/// What a plant has beyond a point is in its *rows*, of which each step has one. A row holds the
/// values of the processes, the further states, and with a delay, the inputs that act.
struct Plant {
  const PlantDistribution* distributions;
  int first_distribution[kPlantParts + 1];  ///< [part]
  int delay;
  /// The user's next states and then the further ones, if they are not the model's. Otherwise it is
  /// empty. It also reads the drawn parameters and the further states, which follow the time.
  Program step;
  Program excess;
  std::int64_t has_limits;    ///< If it is 0, so is every output of `excess`.
  const double* input_start;  ///< What acts until the first input does.
  int processes;
  int further_states;
  int delayed_inputs;  ///< 0 if there is no delay.
  int row_size;

  DRMPC_INLINE int parameter_count() const {
    return first_distribution[kPlantParts] - first_distribution[kParameters];
  }
  DRMPC_INLINE int first_delayed() const { return processes + further_states; }
};

/// The draws of one robot's plant in one iteration. The agents of a fleet draw independently.
struct PlantDraws {
  const Plant& plant;
  std::uint32_t number;
  int iteration;
  int agent;
  double* rows;

  DRMPC_INLINE double* row(std::ptrdiff_t step) const { return rows + step * plant.row_size; }

  /// The draw for an entry, or `otherwise` if it has no distribution.
  DRMPC_INLINE double operator()(PlantPart part, int entry, int step, double otherwise = 0) const {
    for (int k = plant.first_distribution[part]; k < plant.first_distribution[part + 1]; ++k) {
      const PlantDistribution& own = plant.distributions[k];
      if (own.entry != entry) continue;
      if (own.draws.process != nullptr) return row(step)[own.column];
      return own.draw(number, part == kParameters ? 0 : iteration, step, agent);
    }
    return otherwise;
  }

  /// Clears the first `count` rows, and draws their processes and the further states' start.
  template <Team T>
  DRMPC_STAGE void begin_rows(T team, int count) const {
    for_each(team, count * plant.row_size, [&](int i) { rows[i] = 0; });
    for_each(team, plant.first_distribution[kPlantParts], [&](int k) {
      const PlantDistribution& own = plant.distributions[k];
      const bool is_noise =
          k >= plant.first_distribution[kNoise] && k < plant.first_distribution[kSensorNoise];
      const int first = is_noise ? 1 : 0;
      if (own.draws.process != nullptr)
        own.draw_series(number, iteration, agent, first, count - first, row(first) + own.column,
                        plant.row_size);
    });
    for_each(team, plant.further_states, [&](int k) {
      rows[plant.processes + k] = (*this)(kStart, kFirstFurtherState + k, 0);
    });
  }

  /// `lanes` holds a run of points and their times, and `steps` holds their rows from `first` on.
  /// This adds the parameters and the further states, and replaces the inputs by those that act.
  template <Team T>
  DRMPC_KERNEL void load(LaneArray<T> lanes, int states, int width, Path steps, int first) const {
    int slot = width + 1;
    for (int k = plant.first_distribution[kParameters]; k < plant.first_distribution[kPlantParts];
         ++k) {
      const PlantDistribution& own = plant.distributions[k];
      lanes.set(slot++, own.draws.process != nullptr
                            ? steps.load(T{}, first, static_cast<int>(own.column))
                            : Real<T>(own.draw(number, 0, 0, agent)));
    }
    for (int k = 0; k < plant.further_states; ++k)
      lanes.set(slot++, steps.load(T{}, first, plant.processes + k));
    for (int j = 0; j < plant.delayed_inputs; ++j)
      lanes.set(states + j, steps.load(T{}, first, plant.first_delayed() + j));
  }
};

}  // namespace drmpc
