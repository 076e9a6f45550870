// What MPC and MPPI are told beyond the task, and the memory that they work in.
#pragma once

#include "kernels/ocp/task.hpp"

namespace drmpc {

/// The programs read a point, and work in the kernels' units.
struct PredictiveSettings {
  /// The inputs of the step by which a shifted plan is extended. They are the LQR's where the
  /// terminal cost is.
  Program tail_inputs;
  double cost_size;  ///< About what the whole task costs, and never 0.
  /// Whether a plan that can end the task within the horizon does so. Otherwise every plan is cut
  /// at the horizon, until a duration or a deadline is in sight.
  bool seeks_arrival;

  // For MPC.
  bool is_quadratic;  ///< Whether the dynamics and constraints are linear, and the costs quadratic.
  int clock;          ///< The state that counts steps; 0 if there is none.
  /// The first of the states that hold the estimated disturbance; 0 if there is no estimate.
  int disturbance;
  /// The next values of the states after those, which place the centre of the cost. It is empty if
  /// there are none. See host/lower/offset_free.hpp.
  Program next_centre;
  const double* input_low;  ///< As `LeastDistanceQp::low`, with the inputs' limits alone.
  const double* input_high;

  // For MPPI.
  Program rollout_step;  ///< The next states, the outputs, and then the stage cost.
  Program terminal_cost;
  Program final_cost;  ///< It is empty if there is none.
  double temperature;  ///< 0 if it is chosen anew for each plan.
  double penalty;
  /// If it is above 0, each step is also charged this times the root of its state's terminal cost.
  double running_weight;
  bool adapts_noise;
  const double* noise;    ///< [input]: the standard deviation.
  const double* normals;  ///< Standard normal numbers.
  int normal_starts;      ///< The places in `normals` at which a run for all rollouts may begin.
};

/// What MPC keeps from one step to the next. The points of its last plan follow.
enum RecedingField : std::uint8_t {
  kPlanSteps,  ///< 0 before the first plan.
  kPlanArrives,
  kPlanIsVerified,
  kPlanCost,
  kStalledSteps,
  kRecedingFields
};

/// What MPPI keeps from one step to the next. The inputs of its last plan follow, step by step.
enum SamplingField : std::uint8_t { kNoiseLevel, kSamplingFields };

struct RecedingMemory {
  Ocp* problem;    ///< The task's problem, with the end that is being tried.
  double* points;  ///< [horizon + 1], as are the next two.
  double* cost_to_go;
  double* coasting;
  double* target;  ///< A point, and then its cost-to-go.
};

inline RecedingMemory lay_out_receding(const Ocp& ocp, Workspace& memory) {
  return {memory.take<Ocp>(1), memory.take(ocp.horizon + 1, ocp.width()),
          memory.take(ocp.horizon + 1), memory.take(ocp.horizon + 1, ocp.width()),
          memory.take(ocp.width() + 1)};
}

struct SamplingMemory {
  double* lanes;     ///< Lanes: [pack][point_size]
  double* sampled;   ///< [step][input][rollout]
  double* averages;  ///< [step][input][kSideBySide]
  double* costs;     ///< [rollout], and then [kSideBySide] for the averages.
  double* points;    ///< [horizon + 2]
};

/// The packs of rollouts that a CPU runs together. They have at most `kSideBySide` lanes.
inline constexpr int kMostRolloutPacks = 4;

inline SamplingMemory lay_out_sampling(const Task& task, int rollouts, Workspace& memory) {
  const int padded = round_up(rollouts, kSideBySide);
  const int entries = task.horizon * task.inputs;
  return {memory.take(task.point_size, kSideBySide), memory.take(entries, padded),
          memory.take(entries, kSideBySide), memory.take(padded + kSideBySide),
          memory.take(task.horizon + 2, task.width())};
}

}  // namespace drmpc
