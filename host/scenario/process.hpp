// How the values of a random process depend on each other, as the user wrote it.
#pragma once

#include "host/support/matrix.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {

/// kernels/world/process.hpp gives the meaning of each member.
struct ProcessTable {
  Redraw redraw = Redraw::kStep;
  Matrix transition = {};
  double correlation = 0;
  bool in_order = false;
  bool is_stated = false;  ///< Whether the user gave any of these.

  /// Whether a step's value depends on the one before, and is not simply held.
  bool has_memory() const { return transition.rows > 0 || correlation != 0 || in_order; }
  bool is_independent() const { return redraw == Redraw::kStep && !has_memory(); }
};

}  // namespace drmpc
