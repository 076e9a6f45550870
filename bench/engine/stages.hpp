// Single stages of the planner, set up to be repeated by any team.
#pragma once

#include <cstdint>

#include "kernels/loop/iteration.hpp"

namespace drmpc {

enum class Stage : std::uint8_t { kSetUp, kPeak, kRisk, kScreen, kRollouts };

/// The multiply-adds of each lane in one repeat of `Stage::kPeak`.
inline constexpr int kPeakChains = 12;
inline constexpr int kPeakRounds = 100;

/// Fills the safe set with near copies of the initial trajectory, as converged learning does. The
/// controller is at its last iteration.
template <Team T>
DRMPC_STAGE void store_near_copies(T team, const LmpcController<T>& controller) {
  const Lmpc& problem = controller.problem;
  const SafeSet& set = controller.safe_set();
  for (int j = 1; j < controller.slot(); ++j) {
    copy_trajectory(team, problem, set, kCheapest, j);
    const Stream noise{0, 0, static_cast<std::uint32_t>(j), Purpose::kSearch};
    double* points = set.points + problem.start_of(j) * problem.width();
    for_each(team, problem.initial_length * problem.width(), [&](int i) {
      points[i] += 0.05 * (noise.uniform(i) - 0.5) / problem.units[i % problem.width()];
    });
    once(team, [&] { set.trajectories[j].stored = set.trajectories[j].admissible = true; });
  }
  controller.compute_terms(0);
  controller.begin_iteration();
}

inline constexpr int kBlockedStage = 2;

/// Puts the first robot on the first obstacle's corner in `rows`, and leaves in `g` the values on a
/// line that leads away from there.
template <Team T>
DRMPC_STAGE void block_a_plan(T team, const LmpcController<T>& controller, double* rows,
                              LaneArray<T> g) {
  const Lmpc& problem = controller.problem;
  const Scene& scene = problem.constraint.scene;
  const int* position = scene.robots[0].position;
  double* state = rows + problem.state_row(kBlockedStage);
  copy(team, problem.initial_points + problem.states, problem.condensed.rows, rows);
  for_each(team, scene.axes, [&](int a) {
    const double* place = scene.places + scene.support / 2 * 2 * scene.axes;
    state[position[a]] = place[a] + place[scene.axes + a];
  });
  const LaneArray<T> point = controller.model().load_reads({state, 0, 1}, 0);
  point.set(position[0],
            point[position[0]] + (team.lane() + 0.5) * (1 / problem.units[position[0]] / T::width));
  problem.constraint.evaluate(point, g);
}

template <Team T>
DRMPC_KERNEL Real<T> multiply_and_add(T team) {
  Real<T> sums[kPeakChains];
  for (int k = 0; k < kPeakChains; ++k) sums[k] = team.lane() + static_cast<double>(k);
  const Real<T> half = 0.5;
  for (int round = 0; round < kPeakRounds; ++round) {
    for (Real<T>& sum : sums) sum = mul_add(sum, half, half);
  }
  for (int k = 1; k < kPeakChains; ++k) sums[0] = sums[0] + sums[k];
  return sums[0];
}

template <Team T>
DRMPC_KERNEL void repeat_stage(T team, const Simulation& simulation, const SequenceView& sequence,
                               const TeamMemory& memory, Stage stage, int repeats) {
  const auto& loop = shared(team, [&] {
    return iteration_of<T>(simulation.problem, simulation.world, sequence, memory, 0,
                           simulation.problem.iterations);
  });
  const LmpcController<T>& controller = loop.controller;
  const SearchMemory& search = memory.controller.planner.search;
  const LaneArray<T> g{search.cuts.weights};
  if (stage == Stage::kSetUp) {
    loop.begin_sequence();
    store_near_copies(team, controller);
    block_a_plan(team, controller, search.descent.best, g);
    return;
  }
  const Evaluator<T>& model = controller.model();
  auto&& plan = shared(team, [&] { return controller.first_plan(); });
  auto&& draws = shared(team, [] { return Draws{{0, 0, 1, Purpose::kSearch}}; });
  for (int repeat = 0; repeat < repeats; ++repeat) {
    if (stage == Stage::kPeak) {
      model.g().set(0, multiply_and_add(team));
    } else if (stage == Stage::kRisk) {
      model.g().set(0, worst_case_cvar(team, model.sets[0], g, model.scratch()));
    } else if (stage == Stage::kScreen) {
      TerminalBounds<T>{model.ocp, search.bounds, plan}.screen(&controller.safe_set());
      once(team, [&] {
        plan.shift(model.ocp.width());
        if (plan.length == 1) plan = controller.first_plan();
      });
    } else {
      RaySampler<T>{model, search.sampler, plan, draws}.sample(search.descent.best, kBlockedStage,
                                                               /*budget=*/4, /*fork=*/0);
    }
    asm volatile("" ::: "memory");  // Each repeat must be done again.
  }
}

using RepeatStage = void (*)(const Simulation&, const SequenceView&, const TeamMemory&, Stage, int);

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
