// Consecutive points of a trajectory, read a step for each lane.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// `count` points, `stride` apart. Reading past the end repeats the last, as a trajectory waits.
struct Path {
  const double* points;
  int stride;
  int count;
  int time = 0;  ///< Of the first point.

  /// Loads one entry of the points from `first` on, a point for each lane.
  template <Team T>
  DRMPC_KERNEL Real<T> load(T team, int first, int entry) const {
    assert(count > 0 && first >= 0);
    const int start = lesser(first, count - 1);
    return team.gather(points + start * stride + entry, stride, count - 1 - start);
  }
};

}  // namespace drmpc
