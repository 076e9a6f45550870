// Single stages of the planner, set up to be repeated by any team.
#pragma once

#include <cstdint>

#include "kernels/learning/iteration.hpp"

namespace drmpc {

enum class Stage : std::uint8_t { kSetUp, kPeak, kRisk, kScreen, kRollouts };

/// The multiply-adds of each lane in one repeat of `Stage::kPeak`.
inline constexpr int kPeakChains = 12;
inline constexpr int kPeakRounds = 100;

/// Fills the safe set with near copies of the initial trajectory, as converged learning does.
template <Team T>
DRMPC_STAGE void store_near_copies(T team, const ProblemView& problem, const SequenceView& sequence,
                                   const Workspace& work) {
  begin_sequence(team, problem, sequence, work, 0);
  for (int j = 0; j < problem.iterations; ++j) {
    if (j > 0) copy_cheapest(team, problem, sequence, j);
    const Stream noise{0, 0, static_cast<std::uint32_t>(j), Purpose::kSearch};
    double* points = sequence.points + start_of(problem, j) * problem.width();
    for_each(team, j == 0 ? 0 : problem.initial_length * problem.width(),
             [&](int i) { points[i] += 0.05 * (noise.uniform(i) - 0.5); });
    once(team,
         [&] { sequence.trajectories[j].stored = sequence.trajectories[j].admissible = true; });
    condense_trajectory(team, problem, sequence, work, j);
  }
  update_index(team, problem, sequence, problem.iterations);
  copy_cheapest(team, problem, sequence, problem.iterations);
}

inline constexpr int kBlockedStage = 2;

/// Puts the first robot on the first obstacle's corner in `Workspace::polished`, and leaves in
/// `Workspace::weights` the values of g on a line that leads away from there.
template <Team T>
DRMPC_STAGE void block_a_plan(T team, const ProblemView& problem, const Workspace& work) {
  const Scene& scene = problem.constraint.scene;
  const int* position = scene.robots[0].position;
  double* state = work.polished + problem.state_row(kBlockedStage);
  copy(team, problem.initial_points + problem.states, problem.condensed.rows, work.polished);
  for_each(team, scene.axes, [&](int a) {
    state[position[a]] =
        scene.places[scene.support / 2 * scene.axes + a] + scene.obstacles[0].half[a];
  });
  const LaneArray<T> point = load_reads(team, problem.constraint, {state, 0, 1}, 0, work);
  point.set(position[0], point[position[0]] + (team.lane() + 0.5) * (1.0 / T::width));
  problem.constraint.evaluate(point, LaneArray<T>{work.weights});
}

template <Team T>
DRMPC_KERNEL void multiply_and_add(T team, const Workspace& work) {
  Real<T> sums[kPeakChains];
  for (int k = 0; k < kPeakChains; ++k) sums[k] = team.lane() + static_cast<double>(k);
  const Real<T> half = 0.5;
  for (int round = 0; round < kPeakRounds; ++round) {
    for (Real<T>& sum : sums) sum = mul_add(sum, half, half);
  }
  for (int k = 1; k < kPeakChains; ++k) sums[0] = sums[0] + sums[k];
  team.store(work.g, sums[0]);
}

template <Team T>
DRMPC_KERNEL void repeat_stage(T team, const ProblemView& problem, const SequenceView& sequence,
                               const Workspace& work, Stage stage, int repeats) {
  if (stage == Stage::kSetUp) {
    store_near_copies(team, problem, sequence, work);
    block_a_plan(team, problem, work);
    return;
  }
  Planning planning =
      begin_planning(problem, sequence, work, {0, 0, 1, Purpose::kSearch}, problem.iterations);
  const Plan whole = planning.plan;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    if (stage == Stage::kPeak) {
      multiply_and_add(team, work);
    } else if (stage == Stage::kRisk) {
      team.store(work.g, worst_case_cvar(team, planning.set, LaneArray<T>{work.weights},
                                         LaneArray<T>{work.risk}));
    } else if (stage == Stage::kScreen) {
      screen_safe_states(team, planning);
      planning.plan.shift(problem.width());
      if (planning.plan.length == 1) planning.plan = whole;
    } else {
      sample_seeds(team, planning, work.polished, kBlockedStage, /*budget=*/4, /*fork=*/0);
    }
    asm volatile("" ::: "memory");  // Each repeat must be done again.
  }
}

using RepeatStage = void (*)(const ProblemView&, const SequenceView&, const Workspace&, Stage, int);

struct CpuStages {
  int lanes;
  RepeatStage repeat;
};

namespace portable {
extern const CpuStages kStages;
}
namespace avx2 {
extern const CpuStages kStages;
}
namespace avx512 {
extern const CpuStages kStages;
}

}  // namespace drmpc
