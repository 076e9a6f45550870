// The states at which a plan may end, laid out for screening.
#pragma once

#include <cstddef>

#include "kernels/core/carver.hpp"

namespace drmpc {

/// An entry with an infinite cost-to-go is empty.
struct SafeStates {
  int* count;
  std::ptrdiff_t stride;  ///< The room for entries.
  double* terms;          ///< [states][stride]
  double* cost_to_go;
  int* source;  ///< The stored point, as trajectory * max_length + step.
};

DRMPC_INLINE SafeStates carve_safe_states(int states, int room, Carver& memory) {
  return {memory.take<int>(1), room, memory.take<double>(room, states), memory.take<double>(room),
          memory.take<int>(room)};
}

/// Entries in a block of the index.
inline constexpr int kBlockSize = 8;

/// The distinct states of the stored trajectories, each with its lowest cost-to-go. A block holds
/// the same step of several trajectories. Those lie close together, so the box round a block rules
/// it out whole. The index may lag behind the trajectories between iterations.
struct SafeIndex {
  SafeStates entries;
  double* key;        ///< [entry]: equal for equal states.
  int* trajectories;  ///< Those before this one have been entered. At 0 the rest is void.
  int* next_entry;    ///< [step]: the free place in its block; a multiple of kBlockSize if none.

  std::ptrdiff_t block_stride;
  double* low;  ///< [states][block_stride]: the least of each term.
  double* high;
  double* cheapest;  ///< [block]: the least cost-to-go.
};

DRMPC_INLINE SafeIndex carve_safe_index(int states, int room, int steps, int lanes,
                                        Carver& memory) {
  const int blocks = round_up(room / kBlockSize + 1, lanes);
  return {carve_safe_states(states, room, memory),
          memory.take<double>(room),
          memory.take<int>(1),
          memory.take<int>(steps),
          blocks,
          memory.take<double>(blocks, states),
          memory.take<double>(blocks, states),
          memory.take<double>(blocks)};
}

}  // namespace drmpc
