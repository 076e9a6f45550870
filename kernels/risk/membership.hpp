// Whether a law lies in an ambiguity set. It runs on one thread, once in an iteration.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

/// Moves the surplus of one law over another to its deficit at least cost, by shortest paths.
class TransportPlan {
 public:
  DRMPC_INLINE TransportPlan(const AmbiguitySet& set, const double* law, double* scratch)
      : size_(set.centre.size),
        apart_(set.distances),
        surplus_(scratch),
        price_(scratch + size_),
        previous_(scratch + 2 * size_),
        flow_(scratch + 3 * size_) {
    for (int i = 0; i < size_; ++i) surplus_[i] = set.centre.mass[i] - law[i];
    for (int i = 0; i < size_ * size_; ++i) flow_[i] = 0;
  }

  DRMPC_INLINE bool costs_at_most(double budget) {
    for (double spent = 0; spent <= budget;) {
      const int sink = find_prices();
      if (sink < 0) return true;
      spent += price_[sink] * send_to(sink);
    }
    return false;
  }

 private:
  static constexpr double kNoMass = 1e-14;

  /// A step from i to j takes back mass that went the other way if there is any, for a refund.
  DRMPC_INLINE double returnable(int i, int j) const { return flow_[j * size_ + i]; }

  /// Bellman and Ford's method from all surpluses. Returns the cheapest deficit, or -1 for none.
  DRMPC_INLINE int find_prices() {
    for (int i = 0; i < size_; ++i) {
      price_[i] = surplus_[i] > kNoMass ? 0 : kInfinity;
      previous_[i] = -1;
    }
    for (bool changed = true; changed;) {
      changed = false;
      for (int i = 0; i < size_; ++i) {
        for (int j = 0; price_[i] < kInfinity && j < size_; ++j) {
          const double step = apart_[i * size_ + j];
          const double price = price_[i] + (returnable(i, j) > kNoMass ? -step : step);
          if (!(price + 1e-12 * (step + magnitude(price_[i])) < price_[j])) continue;
          price_[j] = price;
          previous_[j] = i;
          changed = true;
        }
      }
    }
    int sink = -1;
    for (int j = 0; j < size_; ++j) {
      if (surplus_[j] < -kNoMass && price_[j] < (sink < 0 ? kInfinity : price_[sink])) sink = j;
    }
    return sink;
  }

  /// Sends all that the cheapest path to `sink` can carry, and returns how much that was.
  DRMPC_INLINE double send_to(int sink) {
    double mass = -surplus_[sink];
    int source = sink;
    for (; previous_[source] >= 0; source = static_cast<int>(previous_[source])) {
      const double back = returnable(static_cast<int>(previous_[source]), source);
      if (back > kNoMass) mass = lesser(mass, back);
    }
    mass = lesser(mass, surplus_[source]);
    for (int j = sink; j != source; j = static_cast<int>(previous_[j])) {
      const int i = static_cast<int>(previous_[j]);
      if (returnable(i, j) > kNoMass) {
        flow_[j * size_ + i] -= mass;
      } else {
        flow_[i * size_ + j] += mass;
      }
    }
    surplus_[source] -= mass;
    surplus_[sink] += mass;
    return mass;
  }

  int size_;
  const double* apart_;
  double* surplus_;
  double* price_;
  double* previous_;
  double* flow_;
};

DRMPC_INLINE bool is_within_wasserstein(const AmbiguitySet& set, const double* law, double* scratch,
                                        double variation, double limit) {
  const int size = set.centre.size;
  const double* p = set.centre.mass;
  if (set.order == nullptr) {
    // No two points are further apart than twice the furthest from the first.
    double furthest = 0;
    for (int l = 0; l < size; ++l) furthest = greater(furthest, set.distances[l]);
    return 2 * furthest * variation <= limit ||
           TransportPlan(set, law, scratch).costs_at_most(limit);
  }
  double crossing = 0;
  double distance = 0;
  for (int i = 0; i + 1 < size; ++i) {
    const int l = set.order[i];
    crossing += p[l] - law[l];
    distance += magnitude(crossing) * set.distances[l * size + set.order[i + 1]];
  }
  return distance <= limit;
}

/// For a Wasserstein ball with no `order`, `scratch` is [size + 3][size].
DRMPC_INLINE bool contains(const AmbiguitySet& set, const double* law, double* scratch) {
  if (set.kind == Ambiguity::kRobust) return true;
  const double limit = set.radius + 1e-12;
  const double* p = set.centre.mass;
  double variation = 0;
  double divergence = 0;
  for (int l = 0; l < set.centre.size; ++l) {
    variation += magnitude(p[l] - law[l]) / 2;
    if (set.kind == Ambiguity::kKl && p[l] > 0) divergence += p[l] * logarithm(p[l] / law[l]);
  }
  if (set.kind == Ambiguity::kWasserstein)
    return is_within_wasserstein(set, law, scratch, variation, limit);
  return (set.kind == Ambiguity::kKl ? divergence : variation) <= limit;
}

}  // namespace drmpc
