// A bounding-volume hierarchy over the zones of a scene's obstacles, so that far obstacles cost
// almost nothing. The nodes are stored depth first, and each knows where its subtree ends, so a
// traversal needs no stack.
#pragma once

#include <cstdint>

#include "kernels/model/shapes.hpp"

namespace drmpc {

/// A box around the zones of a subtree. That of an obstacle that moves is infinite.
struct ZoneNode {
  double centre[kMaxAxes];
  double half[kMaxAxes];
  int end;       ///< The first node after its subtree.
  int obstacle;  ///< -1 unless it is a leaf.
};

struct ZoneTree {
  const ZoneNode* nodes;
  std::int64_t size;  ///< 0 in a scene with few obstacles, which are all visited.
  double spacing;     ///< The usual distance between neighbouring obstacles.

  /// Calls `visit(obstacle, lanes)` for each obstacle whose zone is within `reach` of the box from
  /// `low` to `high` in some lane. NaN counts as near.
  template <Team T, int Axes, class Visit>
  DRMPC_KERNEL void for_near(const Position<T, Axes>& low, const Position<T, Axes>& high,
                             Real<T> reach, Visit visit) const {
    for (int index = 0; index < size;) {
      const ZoneNode& node = nodes[index];
      Real<T> outside = -kInfinity;
      unrolled<Axes>([&](int a) {
        const Real<T> offset = greater(low.axis[a] - node.centre[a], node.centre[a] - high.axis[a]);
        outside = greater(offset - node.half[a], outside);
      });
      const Mask<T> near = !(outside > reach);
      const bool is_near = T::any(near);
      if (is_near && node.obstacle >= 0) visit(node.obstacle, near);
      index = is_near ? index + 1 : node.end;
    }
  }
};

}  // namespace drmpc
