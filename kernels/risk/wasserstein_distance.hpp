// The Wasserstein distance between two distributions on one support:  min sum flow_ij |w_i - w_j|,
// by successive shortest paths (Ahuja, Magnanti and Orlin, 1993). It runs on one thread.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

/// Moves the mass by which the set's centre exceeds `distribution` to the points where it falls
/// short. `scratch` is [size + 3][size].
class TransportPlan {
 public:
  DRMPC_INLINE TransportPlan(const AmbiguitySet& set, const double* distribution, double* scratch)
      : size_(set.centre.size),
        apart_(set.support.distances),
        surplus_(scratch),
        price_(scratch + size_),
        previous_(scratch + 2 * size_),
        flow_(scratch + 3 * size_) {
    for (int i = 0; i < size_; ++i) surplus_[i] = set.centre.mass[i] - distribution[i];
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
  /// The mass that has gone from j to i. A step from i to j sends that back first, for a refund.
  DRMPC_INLINE double returnable(int i, int j) const { return flow_[j * size_ + i]; }

  /// Bellman and Ford's method from all surpluses. Returns the cheapest deficit, or -1 for none.
  DRMPC_INLINE int find_prices() {
    for (int i = 0; i < size_; ++i) {
      price_[i] = surplus_[i] > kSumRounding ? 0 : kInfinity;
      previous_[i] = -1;
    }
    for (bool changed = true; changed;) {
      changed = false;
      for (int i = 0; i < size_; ++i) {
        for (int j = 0; price_[i] < kInfinity && j < size_; ++j) {
          const double step = apart_[i * size_ + j];
          const double price = price_[i] + (returnable(i, j) > kSumRounding ? -step : step);
          if (!(price + kPivotRounding * (step + magnitude(price_[i])) < price_[j])) continue;
          price_[j] = price;
          previous_[j] = i;
          changed = true;
        }
      }
    }
    int sink = -1;
    for (int j = 0; j < size_; ++j) {
      if (surplus_[j] < -kSumRounding && price_[j] < (sink < 0 ? kInfinity : price_[sink]))
        sink = j;
    }
    return sink;
  }

  /// Sends all that the cheapest path to `sink` can carry, and returns how much that was.
  DRMPC_INLINE double send_to(int sink) {
    double mass = -surplus_[sink];
    int source = sink;
    for (; previous_[source] >= 0; source = static_cast<int>(previous_[source])) {
      const double back = returnable(static_cast<int>(previous_[source]), source);
      if (back > kSumRounding) mass = lesser(mass, back);
    }
    mass = lesser(mass, surplus_[source]);
    for (int j = sink; j != source; j = static_cast<int>(previous_[j])) {
      const int i = static_cast<int>(previous_[j]);
      if (returnable(i, j) > kSumRounding) {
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

}  // namespace drmpc
