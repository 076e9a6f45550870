// The states at which a plan may end, laid out for screening.
#pragma once

#include <cstddef>

#include "kernels/core/carver.hpp"

namespace drmpc {

/// An index of the distinct states of the stored trajectories, each with its lowest cost-to-go. It
/// is derived from the trajectories, and may lag behind them between iterations.
struct SafeStates {
  struct Extent {
    int count;
    int trajectories;  ///< Those before this one have been entered.
  };

  Extent* extent;
  std::ptrdiff_t stride;  ///< The room for entries.
  double* terms;          ///< [states][stride]
  double* cost_to_go;
  double* key;  ///< Equal for equal states.
  int* source;  ///< The stored point, as trajectory * max_length + step.
};

DRMPC_INLINE SafeStates carve_safe_states(int states, int room, Carver& memory) {
  return {memory.take<SafeStates::Extent>(1), room,
          memory.take<double>(room, states),  memory.take<double>(room),
          memory.take<double>(room),          memory.take<int>(room)};
}

}  // namespace drmpc
