// The memory of lane_loop.hpp, in which each lane runs a sequence of its own.
#pragma once

#include "kernels/policy/samples.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

/// What is kept for each sequence, besides its arrays.
enum LaneField : std::uint8_t {
  kSteps,  ///< Infinite until its run has ended.
  kHasArrived,
  kHasRunAway,
  kWorstExcess,
  kWorstCode,
  kGoalMiss,
  kCost,
  kLaneFields
};

/// Where each of a sequence's arrays begins in its lane array. The programs work at the start.
struct LaneSlots {
  int states;
  int next;
  int inputs;
  int own;         ///< The controller's own states.
  int parameters;  ///< Those that the plant has drawn.
  int metrics;
  int fields;
  int size;
};

/// One draw for each sequence, as the arguments of `PlantDistribution::quantile`.
struct LaneDraws {
  double fraction[kSideBySide];
  double cell[kSideBySide];
  double below[kSideBySide];
  double above[kSideBySide];
};

struct LaneMemory {
  LaneSlots slots;
  double* lanes;  ///< Lanes: [pack][slot]
  double* costs;  ///< [step][sequence]
  LaneDraws* drawn;
  // The rest are null if nothing can collide, for then no trajectory is needed afterwards.
  double* paths = nullptr;  ///< [sequence][max_length] points.
  int* observed = nullptr;  ///< [step][source]
  Samples samples{};
};

inline LaneMemory lay_out_lanes(const Lmpc& problem, const World& world, Workspace& memory) {
  if (!world.runs_in_lanes) return {};
  int size = greater(problem.point_size, world.point_size);
  const auto take = [&](int count) { return (size += count) - count; };
  const LaneSlots slots{take(problem.states),        take(problem.states),
                        take(problem.inputs),        take(problem.policy.own_states),
                        take(world.parameter_count), take(world.metric_count),
                        take(kLaneFields),           size};
  LaneMemory own{slots, memory.take(size, kSideBySide),
                 memory.take(problem.max_length, kSideBySide), memory.take<LaneDraws>(1)};
  if (!world.can_collide) return own;
  own.paths = memory.take(kSideBySide, std::size_t{1} * problem.max_length * problem.width());
  own.observed = memory.take<int>(problem.max_length, world.source_count);
  own.samples = lay_out_samples(problem, memory);
  return own;
}

}  // namespace drmpc
