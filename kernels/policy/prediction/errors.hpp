// The errors of a controller's predictions of the obstacles that move by themselves.
//
// An obstacle is predicted at constant velocity: a random walk at the one that it declares, and a
// track at the one that it last had. A track that has been seen only once is predicted to stand
// still. For each kind of obstacle, for first sightings and the rest, and for each look-ahead, the
// error's length is a scalar uncertainty with samples of its own.
//
// The samples are counted in bins that are at most 6 % wide. Each bin stands for the largest sample
// that it has had, so no error is understated.
#pragma once

#include "kernels/core/random.hpp"
#include "kernels/core/workspace.hpp"
#include "kernels/ocp/task.hpp"
#include "kernels/risk/sets.hpp"

namespace drmpc {

inline constexpr int kErrorBins = 256;

/// What the controller is told of the obstacles of one [[obstacle]] table.
struct MoverKind {
  int first_slot;
  int slots;
  int is_walk;
  int initial_samples;  ///< For tracks: how many errors each look-ahead draws from `training`.
  double velocity[kMaxAxes];
  /// [first sighting or not][look-ahead]: the largest error that a walk can have, or that the
  /// training has.
  const double* largest;
  const double* training;
  const int* first_training;  ///< Like `largest`, and one more: where its errors begin.
};

struct PredictionSettings {
  const MoverKind* kinds;
  int kind_count;
  int horizon;             ///< 0 if nothing is predicted.
  AmbiguitySet ambiguity;  ///< With no support yet, and the radius if that is fixed.
  double surprisal;        ///< As in `Confidence`.
  int window;
  int scratch;  ///< The lane arrays that the risk of `kErrorBins + 1` errors needs.

  /// The scalar uncertainties.
  DRMPC_INLINE int count() const { return 2 * kind_count * horizon; }
  /// `ahead` counts from 1.
  DRMPC_INLINE int index_of(int kind, bool is_first_sighting, int ahead) const {
    return (2 * kind + (is_first_sighting ? 1 : 0)) * horizon + ahead - 1;
  }
  /// The numbers that each uncertainty has: a count and a largest sample for each bin, its margin,
  /// the place of the window's oldest sample, and then 1 plus the bin of each sample in the window.
  DRMPC_INLINE int size() const { return 2 * kErrorBins + 2 + window; }
};

/// Use it on one thread for each uncertainty.
struct PredictionErrors {
  const PredictionSettings& settings;
  double* all;  ///< [uncertainty][PredictionSettings::size()]
  int axes;

  DRMPC_INLINE double* counts(std::ptrdiff_t index) const { return all + index * settings.size(); }
  DRMPC_INLINE double* largest(int index) const { return counts(index) + kErrorBins; }
  DRMPC_INLINE double& margin(int index) const { return largest(index)[kErrorBins]; }
  DRMPC_INLINE double* ring(int index) const { return &margin(index) + 1; }

  DRMPC_INLINE void add(int index, double error) const {
    const int bin = bin_of(error);
    counts(index)[bin] += 1;
    largest(index)[bin] = greater(error, largest(index)[bin]);
    if (settings.window == 0) return;
    double* ring = this->ring(index);
    const auto place = static_cast<int>(ring[0]);
    const int oldest = static_cast<int>(ring[1 + place]) - 1;
    ring[1 + place] = bin + 1;
    ring[0] = (place + 1) % settings.window;
    if (oldest < 0) return;
    counts(index)[oldest] -= 1;
    if (counts(index)[oldest] == 0) largest(index)[oldest] = 0;
  }

  /// Adds the errors of a run of a random walk, which `stride(step, axis)` gives from step 1.
  DRMPC_CALLS_EITHER_SIDE
  template <class Stride>
  DRMPC_INLINE void add_walk(int kind, int steps, Stride stride) const {
    double x = 0;
    double y = 0;
    double z = 0;
    for (int k = 1; k <= steps; ++k) {
      x += stride(k, 0);
      y += stride(k, 1);
      z += axes > 2 ? stride(k, 2) : 0;
      add(settings.index_of(kind, false, k), square_root(x * x + y * y + z * z));
    }
  }

  /// Forgets an uncertainty's samples, and draws its first ones from the training.
  DRMPC_INLINE void reset(int index, const Stream& stream) const {
    for (int i = 0; i < settings.size(); ++i) counts(index)[i] = 0;
    const MoverKind& kind = settings.kinds[index / (2 * settings.horizon)];
    const int* first = kind.first_training + index % (2 * settings.horizon);
    for (int i = 0; i < kind.initial_samples && first[1] > first[0]; ++i) {
      const auto drawn = static_cast<int>(stream.uniform(i, index) * (first[1] - first[0]));
      add(index, kind.training[first[0] + drawn]);
    }
  }

  /// There are 16 bins to each doubling. In the kernels' units a scene is about 12 wide, and the
  /// bins run from 1 / 2048 to 32.
  DRMPC_INLINE static int bin_of(double error) {
    constexpr int kInOctave = 16;
    int bin = 0;
    error *= 2048;
    for (; error >= 2 && bin < kErrorBins; bin += kInOctave) error /= 2;
    return bin < kErrorBins ? bin + static_cast<int>(greater(error - 1, 0.0) * kInOctave)
                            : kErrorBins - 1;
  }
};

}  // namespace drmpc
