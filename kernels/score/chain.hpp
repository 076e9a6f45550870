// The distribution of a Markov chain's point at one step, given that nothing has collided so far.
// A value that is held is the chain that never moves. Use it on one thread.
#pragma once

#include "kernels/world/world.hpp"

namespace drmpc {

struct ChainFilter {
  const TrueSource& source;
  double* mass;   ///< [support]. Its sum is the probability that nothing has collided.
  double* spare;  ///< [support]

  /// Moves on to step `t`, from the step before it. Steps 0 and 1 have the first distribution.
  DRMPC_INLINE void move_to(int t) const {
    const int size = source.truth.size;
    const double* transition = source.draws.process->transition;
    if (t > 1 && transition == nullptr) return;
    for (int to = 0; to < size; ++to) spare[to] = t > 1 ? 0 : source.truth.mass[to];
    for (std::ptrdiff_t from = 0; t > 1 && from < size; ++from) {
      for (int to = 0; to < size; ++to) spare[to] += mass[from] * transition[from * size + to];
    }
    for (int to = 0; to < size; ++to) mass[to] = spare[to];
  }

  /// Removes the points that collide, and returns their probability.
  template <class Collides>
  DRMPC_KERNEL double remove(Collides collides) const {
    double all = 0;
    double hit = 0;
    for (int l = 0; l < source.truth.size; ++l) {
      all += mass[l];
      if (!collides(l)) continue;
      hit += mass[l];
      mass[l] = 0;
    }
    return all > 0 ? hit / all : 0;
  }
};

}  // namespace drmpc
