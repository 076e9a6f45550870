// The user's own figures. Each is a formula of the real trajectory, reduced over its steps.
#pragma once

#include "kernels/core/reduction.hpp"
#include "kernels/core/workspace.hpp"
#include "kernels/score/score.hpp"

namespace drmpc {

/// The obstacles that one source of w moves, to measure the gap to them.
struct GapSource {
  ConstraintView at_origin;  ///< At the steps, with one support point, where w is 0.
  const double* shifts;      ///< [obstacle][axis][component]
};

struct MetricRule {
  Reduction reduction;
  bool reads_input;  ///< If so, the last state, which has no input, is left out.
};

struct Metrics {
  /// Gives a value for each metric. It reads a point, the time, the drawn parameters, the further
  /// states and the gap.
  Program values;
  const MetricRule* rules;
  const GapSource* gaps;  ///< [source]; null unless a metric reads the gap.
};

/// The array is [metric, and last the gap][step].
inline double* lay_out_metrics(const Task& task, const World& world, Workspace& memory) {
  return memory.take(world.metric_count > 0 ? world.metric_count + 1 : 0,
                     task.padded(task.max_length));
}

template <Team T>
struct MetricScorer {
  const Task& task;
  const World& world;
  double* by_step;  ///< From `lay_out_metrics`.
  const ScoreMemory& memory;
  Path path;  ///< Past its end, the robot waits with the input at rest.
  int steps;
  std::uint32_t number;
  int iteration;
  int agent;
  double* plant_rows = nullptr;
  const double* obstacles = nullptr;  ///< The positions of those that move by themselves.
  T team{};

  /// Writes the value of each metric.
  DRMPC_STAGE void score(double* results) const {
    const Metrics& metrics = *world.metrics;
    const int count = world.metric_count;
    if (metrics.gaps != nullptr) measure_gaps();
    for_packs(team, steps + 1, [&](int first) {
      const LaneArray<T> lanes{memory.point};
      const Mask<T> moves = lanes_below(team, first, path.count - 1);
      for (int i = 0; i < task.width(); ++i) {
        const Real<T> value = path.load(team, first, i);
        lanes.set(i, i < task.states ? value : where(moves, value));
      }
      int slot = task.width();
      lanes.set(slot++, lane_index(team, first));
      if (world.plant != nullptr) {
        const Plant& plant = *world.plant;
        PlantDraws{plant, number, iteration, agent, plant_rows}.load(
            lanes, task.states, task.width(), {plant_rows, plant.row_size, path.count}, first);
        slot += plant.parameter_count() + plant.further_states;
      }
      if (metrics.gaps != nullptr) lanes.set(slot, team.load(row(count) + first));
      const LaneArray<T> values = run(metrics.values, lanes);
      for (int m = 0; m < count; ++m) team.store(row(m) + first, values[m]);
    });
    for_each(team, count, [&](int m) {
      const MetricRule rule = metrics.rules[m];
      const double* values = row(m);
      results[m] = reduce(rule.reduction, rule.reads_input ? steps : steps + 1,
                          [&](int t) { return values[t]; });
    });
  }

 private:
  DRMPC_KERNEL double* row(int index) const {
    return by_step + index * task.padded(task.max_length);
  }

  /// Finds the least signed distance from a robot to an obstacle at each step.
  DRMPC_STAGE void measure_gaps() const {
    double* gaps = row(world.metric_count);
    for_packs(team, steps + 1, [&](int first) {
      const MoverGaps<T> movers{task, world,     memory.point, memory.movers,
                                path, obstacles, number,       iteration};
      team.store(gaps + first, world.mover_count > 0 ? movers.at_steps(first) : Real<T>(kInfinity));
    });
    for (int s = 0; s < world.source_count; ++s) {
      const GapSource& own = world.metrics->gaps[s];
      const Scene& scene = own.at_origin.scene;
      if (scene.obstacle_count == 0) continue;
      // These are the values that the collisions are scored with.
      const TrueSource& source = world.sources_at(iteration)[s];
      SeriesDraws<T>{source, source.draws, memory.series, number, iteration}.draw(steps);
      const Path w{memory.series.value(0), memory.series.size, steps + 1};
      for_packs(team, steps + 1, [&](int first) {
        Real<T> least = team.load(gaps + first);
        own.at_origin.template load<T>(path, first, memory.point);
        scene.template for_encounters<false>(
            LaneArray<T>{memory.point},
            [&](int obstacle, int axis, Real<T> position) {
              const double* shift = own.shifts + (obstacle * scene.axes + axis) * source.components;
              for (int c = 0; c < source.components; ++c)
                position = mul_add(w.load(team, first, c), -shift[c], position);
              return position;
            },
            [&](int /*pair*/, int /*l*/, const auto& met) { least = lesser(met.distance, least); });
        team.store(gaps + first, least);
      });
    }
  }
};

}  // namespace drmpc
