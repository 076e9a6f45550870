// A plan has a few stages, and a warp 32 lanes. So the idle threads help with the stages' loops
// over support points: each works for one live lane, on that lane's arrays. On a CPU this is a
// plain loop.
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

  /// The copy of the lane that this thread works for.
  DRMPC_KERNEL LaneArray<T> operator()(LaneArray<T> array) const {
    if constexpr (T::threads > 1) array.data += lane_ - T::thread();
    return array;
  }

  DRMPC_KERNEL Mask<T> lanes_below(int count) const {
    return drmpc::lanes_below(T{}, lane_ - T::thread(), count);
  }

  /// Calls `body(i)` for this thread's share of those below `count`, which is always the same.
  template <class Body>
  DRMPC_KERNEL void for_own(int count, Body body) const {
    in_step(count, [&](int i, bool is_own) {
      if (is_own) body(i);
    });
  }

  /// `for_own` for a body in which the team votes. A thread with nothing left to do is given the
  /// last again, as `body(i, false)`.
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
