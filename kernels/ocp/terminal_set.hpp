// The states at which a plan may end, with the stored paths that lead on from them.
#pragma once

#include "kernels/ocp/problem.hpp"

namespace drmpc {

/// Terminal states, laid out a state for each lane. An entry with an infinite cost-to-go is empty.
struct TerminalStates {
  int* count;
  std::ptrdiff_t stride;  ///< The capacity, in entries.
  double* terms;          ///< [states][stride]
  double* cost_to_go;
  int* source;  ///< The stored point, as trajectory * max_length + step.

  DRMPC_INLINE double* term(int i) const { return terms + i * stride; }
};

inline TerminalStates lay_out_terminal_states(int states, int capacity, Workspace& memory) {
  return {memory.take<int>(1), capacity, memory.take(capacity, states), memory.take(capacity),
          memory.take<int>(capacity)};
}

/// Entries in a block.
inline constexpr int kBlockSize = 8;
/// Blocks in a group. A set with more blocks than this has a box round each group too.
inline constexpr int kGroupSize = 256;

/// The path from a plan's last state to the target.
struct Tail {
  const double* points;
  const double* cost_to_go;
  int length;  ///< 0 after a free end.
  int source;  ///< The stored point at which it begins, unless it is a convex combination.

  DRMPC_INLINE double cost() const { return length > 0 ? cost_to_go[0] : 0; }
};

struct TerminalSet {
  double* points;        ///< [trajectory][max_length][width]
  double* cost_to_go;    ///< [trajectory][max_length]
  int* lengths;          ///< [trajectory]: its points, of which the last is the target.
  bool* lacks_capacity;  ///< Whether a plan within `length_limit` was ever too long to store.

  /// The distinct states, each with its lowest cost-to-go. A block holds the same step of several
  /// trajectories. Those lie close together, so the box round a block rules it out whole.
  TerminalStates states;
  std::ptrdiff_t block_stride;
  double* low;  ///< [states][block_stride]: the least of each term.
  double* high;
  double* cheapest;  ///< [block]: the least cost-to-go.

  /// Where those three arrays have the group that holds `block`. Groups fill them from the end.
  DRMPC_INLINE std::ptrdiff_t group_of(int block) const {
    return block_stride - 1 - block / kGroupSize;
  }

  DRMPC_INLINE const double* point(const Ocp& ocp, std::ptrdiff_t source) const {
    return points + source * ocp.width();
  }
  DRMPC_INLINE Tail tail(const Ocp& ocp, int source) const {
    return {point(ocp, source), cost_to_go + source,
            lengths[source / ocp.max_length] - source % ocp.max_length, source};
  }
  /// The tail from `source`, which may be `kFreeEnd`.
  DRMPC_INLINE Tail any_tail(const Ocp& ocp, int source) const {
    return source == kFreeEnd ? Tail{ocp.cost.origin, nullptr, 0, source} : tail(ocp, source);
  }
};

}  // namespace drmpc
