// The task: what every controller is told, and what the world judges it by. It holds no true
// distribution, and nothing that is particular to one controller.
#pragma once

#include "kernels/ocp/problem.hpp"

namespace drmpc {

/// The limits on an input that is applied to a plant, in the kernels' units.
struct InputLimit {
  double low;
  double high;
  double most_change;
  std::int64_t last;  ///< The state that holds its last value, if its change is limited.
  double unit;        ///< The size of its unit in the user's.
  double at_rest;     ///< The user's value from which it is measured.

  /// Takes the user's value of the input to the nearest that is allowed at `state`, in the kernels'
  /// units. It is a number or a pack, and NaN stays NaN.
  DRMPC_CALLS_EITHER_SIDE
  template <class Value, class State>
  DRMPC_INLINE Value from_user(Value input, const State& state) const {
    return clamp((input - at_rest) / unit, state);
  }

  DRMPC_CALLS_EITHER_SIDE
  template <class Value, class State>
  DRMPC_INLINE Value clamp(Value input, const State& state) const {
    if (most_change < kInfinity) {
      const Value before = state[static_cast<int>(last)];
      input = greater(before - most_change, lesser(before + most_change, input));
    }
    return greater(low, lesser(high, input));
  }
};

/// What a controller needs to know of a plant whose state it measures.
struct Interface {
  int states;  ///< The user's own, which come before those that lowering adds.
  int inputs;
  const InputLimit* limits;
  const double* low;  ///< [width], as is `high`: the limits on each entry of a point.
  const double* high;
  Program misses_goal;  ///< Above 0 where a state misses the goal. It is -1 if there is no goal.
  int duration;         ///< 0 if the task has none.
  int remembered_inputs;
};

/// The obstacles that move by themselves, and are seen. Each has a *slot*, which holds its
/// position, or NaN while it is absent. A slot is empty for a step or more before another obstacle
/// takes it.
struct SeenObstacles {
  int slots;
  int axes;

  DRMPC_INLINE int size() const { return slots * axes; }
};

struct Task : Ocp {
  const double* units;           ///< [width()]: the size of each entry's unit, in the user's.
  double risk_unit;              ///< With obstacles, it is the unit of length too.
  const double* initial_points;  ///< [initial_length][width()]. The first is the start.
  int initial_length;
  int all_support;  ///< The support points of all sources together.
  int iterations;   ///< The most that a sequence has capacity for.
  /// The tolerance applies to this many of the first states. It is 0 if there is no target to rest
  /// at.
  Known<int, Fact::kMeasuredStates> measured_states;
  double tolerance;  ///< The task ends within this distance of the target, in the user's units.
  std::uint64_t seed;
  const Interface* user;  ///< Null if the plant follows each plan exactly.
  SeenObstacles seen;

  /// Where trajectory `j` begins in an array of trajectories, counted in points.
  DRMPC_INLINE std::ptrdiff_t start_of(std::ptrdiff_t j) const { return j * max_length; }

  /// Whether every state within `margin` of this one is within the tolerance of the target. `state`
  /// is an array of numbers or of packs.
  DRMPC_CALLS_EITHER_SIDE
  template <bool HasAngles = true, class State>
  DRMPC_INLINE auto is_within_tolerance(const State& state, double margin = 0) const {
    decltype(state[0] - 0.0) squared = 0.0;
    for (int i = 0; i < measured_states; ++i) {
      const auto gap = state[i] - target[i];
      const auto error = (HasAngles ? gap - turns_in(i, gap) : gap) * units[i];
      squared = squared + error * error;
    }
    return square_root(squared) + margin <= tolerance;
  }

  /// The first step at which a measured state can end the task.
  DRMPC_INLINE int first_possible_end() const {
    return user->duration > 0 ? user->duration : terminal_condition.earliest;
  }
};

}  // namespace drmpc
