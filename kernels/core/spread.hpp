// Splits a loop over support points among a warp's idle threads. A plan has only a few stages, so
// most of the 32 lanes have none. Each idle thread works for one live lane, on that lane's arrays.
// On a CPU the loop is a plain one.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

template <Team T>
class Spread {
 public:
  /// Each thread works for its own lanes.
  DRMPC_KERNEL Spread() : lane_(T::thread()) {}

  /// Only the first `live` lanes matter. There must be a barrier before threads read arrays that
  /// others wrote, and another before those are written again.
  DRMPC_KERNEL explicit Spread(int live) : Spread() {
    if (T::threads == 1 || 2 * live > T::threads) return;
    lane_ = T::thread() % live;
    part_ = T::thread() / live;
    parts_ = T::threads / live;
  }

  /// The part of `array` that belongs to the lane that this thread works for.
  DRMPC_KERNEL LaneArray<T> operator()(LaneArray<T> array) const {
    if constexpr (T::threads > 1) array.data += lane_ - T::thread();
    return array;
  }

  DRMPC_KERNEL Mask<T> lanes_below(int count) const {
    return drmpc::lanes_below(T{}, lane_ - T::thread(), count);
  }

  /// Calls `body(i)` for the indices below `count` that are this thread's. They are the same in
  /// every call.
  template <class Body>
  DRMPC_KERNEL void for_own(int count, Body body) const {
    in_step(count, [&](int i, bool is_own) {
      if (is_own) body(i);
    });
  }

  /// `for_own` for a body that contains a vote, which all threads must reach together. A thread
  /// with no index left repeats the last one, as `body(i, false)`.
  template <class Body>
  DRMPC_KERNEL void in_step(int count, Body body) const {
    if constexpr (T::threads == 1) {
      for (int i = 0; i < count; ++i) body(i, true);
    } else {
      const int own = part_ < parts_ ? part_ : count;
      for (int first = 0; first < count; first += parts_)
        body(lesser(first + own, count - 1), first + own < count);
    }
  }

 private:
  int lane_;
  int part_ = 0;
  int parts_ = 1;
};

}  // namespace drmpc
