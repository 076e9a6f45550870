// The margins that a plan keeps from predicted obstacles.
//
// The distance to an obstacle falls by at most the length e of its prediction's error, so
// g <= g_predicted + e. Every risk rises with g and shifts with it. So the risk constraint holds if
// the plan keeps g_predicted + (the risk of e) under delta, and the risk of e is the margin.
#pragma once

#include "kernels/policy/prediction/errors.hpp"
#include "kernels/risk/constraints.hpp"

namespace drmpc {

/// The bins that have samples, and one more point for the largest error of a walk.
inline constexpr int kErrorPoints = kErrorBins + 1;

struct MarginMemory {
  AmbiguitySet* set;
  double* mass;  ///< [kErrorPoints], as are the next three.
  double* values;
  double* scaled;
  int* order;
  double* distances;  ///< Null unless the ambiguity set reads them.
  double* lanes;      ///< Lanes: the values, and then scratch.
};

inline MarginMemory lay_out_margins(const PredictionSettings& settings, int lanes,
                                    Workspace& memory) {
  if (settings.horizon == 0) return {};
  const bool has_distances = traits_of(settings.ambiguity.kind).reads_distances;
  return {memory.take<AmbiguitySet>(1),
          memory.take(kErrorPoints),
          memory.take(kErrorPoints),
          memory.take(kErrorPoints),
          memory.take<int>(kErrorPoints),
          has_distances ? memory.take(kErrorPoints, kErrorPoints) : nullptr,
          memory.take(kErrorPoints + settings.scratch, lanes)};
}

template <Team T>
struct Margins {
  PredictionErrors errors;
  const MarginMemory& memory;
  double unit;  ///< Of a length, in the user's units, which a Wasserstein radius has.

  DRMPC_STAGE void update() const {
    for (int index = 0; index < errors.settings.count(); ++index) {
      once(T{}, [&] { describe(index); });
      const double margin = memory.set->centre.size > 1 ? risk() : memory.values[0];
      assign(T{}, errors.margin(index), margin);
    }
  }

 private:
  /// Makes the ambiguity set of one uncertainty. It has a single point if that is the margin.
  DRMPC_KERNEL void describe(int index) const {
    const PredictionSettings& settings = errors.settings;
    const MoverKind& kind = settings.kinds[index / (2 * settings.horizon)];
    const double largest = kind.largest[index % (2 * settings.horizon)];
    int size = 0;
    double total = 0;
    double sum = 0;
    for (int bin = 0; bin < kErrorBins; ++bin) {
      if (errors.counts(index)[bin] == 0) continue;
      total += memory.mass[size] = errors.counts(index)[bin];
      memory.values[size] = errors.largest(index)[bin];
      sum += memory.mass[size] * memory.values[size];
      ++size;
    }
    if (size == 0 || (kind.is_walk != 0 && largest > memory.values[size - 1])) {
      memory.mass[size] = 0;
      memory.values[size++] = largest;
    }
    AmbiguitySet& set = *memory.set = settings.ambiguity;
    if (set.constraint == RiskConstraint::kNominal && total > 0) {
      memory.values[0] = sum / total;
      size = 1;
    }
    set.centre = {memory.mass, size};
    if (size == 1) return;
    set.support = {1, memory.scaled, memory.distances, memory.order};
    for (int l = 0; l < size; ++l) {
      const double* values = memory.values;
      memory.mass[l] /= total;
      memory.order[l] = l;
      memory.scaled[l] = (values[l] - values[0]) / (values[size - 1] - values[0]) - 0.5;
      for (int k = 0; memory.distances != nullptr && k < size; ++k)
        memory.distances[l * size + k] = magnitude(values[l] - values[k]) * unit;
    }
    set.radius = radius_for(set, confidence_for(set, settings.surprisal), total);
    if (set.constraint != RiskConstraint::kCvar) set.tail = quantile_tail(set, total);
  }

  DRMPC_KERNEL double risk() const {
    const LaneArray<T> values{memory.lanes};
    for (int l = 0; l < memory.set->centre.size; ++l) values.set(l, memory.values[l]);
    T::sync();
    return T::lowest(constrained_risk(T{}, *memory.set, values, values.from(kErrorPoints)));
  }
};

}  // namespace drmpc
