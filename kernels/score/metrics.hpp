// The user's own figures. Each is a formula of the real trajectory, reduced over its steps.
#pragma once

#include "kernels/core/reduction.hpp"
#include "kernels/core/workspace.hpp"
#include "kernels/ocp/task.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

/// The obstacles that one source of w moves, to measure the gap to them.
struct GapSource {
  ConstraintView at_origin;  ///< At the steps, with one support point, where w is 0.
  const double* shifts;      ///< [obstacle][axis][component]
  const double* support;     ///< [support][component]
  std::int64_t components;
};

struct MetricRule {
  Reduction reduction;
  bool reads_input;  ///< If so, the last state, which has no input, is left out.
};

struct Metrics {
  /// Gives a value for each metric. It reads a point, the time, the drawn parameters and the gap.
  Program values;
  const MetricRule* rules;
  const GapSource* gaps;  ///< [source]; null unless a metric reads the gap.
};

struct MetricMemory {
  double* values;  ///< [metric, and last the gap][step]
  double* drawn;   ///< [step]: a cell that holds the w of that step.
};

inline MetricMemory lay_out_metrics(const Task& task, const World& world, Workspace& memory) {
  if (world.metric_count == 0) return {};
  return {memory.take(world.metric_count + 1, task.padded(task.max_length)),
          memory.take(task.max_length, cell_size_for(world.gap_components))};
}

template <Team T>
struct MetricScorer {
  const Task& task;
  const World& world;
  const MetricMemory& memory;
  double* point;  ///< Lanes.
  Path path;      ///< Past its end, the robot waits with the input at rest.
  int steps;
  std::uint32_t number;
  int iteration;
  int agent;
  T team{};

  /// Writes the value of each metric.
  DRMPC_STAGE void score(double* results) const {
    const Metrics& metrics = *world.metrics;
    const int count = world.metric_count;
    if (metrics.gaps != nullptr) measure_gaps();
    for_packs(team, steps + 1, [&](int first) {
      const LaneArray<T> lanes{point};
      const Mask<T> moves = lanes_below(team, first, path.count - 1);
      for (int i = 0; i < task.width(); ++i) {
        const Real<T> value = path.load(team, first, i);
        lanes.set(i, i < task.states ? value : where(moves, value));
      }
      int slot = task.width();
      lanes.set(slot++, lane_index(team, first));
      if (world.plant != nullptr) {
        PlantDraws{*world.plant, number, iteration, agent}.load_parameters(lanes.from(slot));
        slot += world.plant->parameter_count();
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
    return memory.values + index * task.padded(task.max_length);
  }

  /// Writes each step's w, which is the one that the collisions at that step are scored with.
  DRMPC_KERNEL Path draw_w(const TrueSource& source, const GapSource& own) const {
    const int size = cell_size_for(world.gap_components);
    for_each(team, steps + 1, [&](int t) {
      double* cell = memory.drawn + t * size;
      const int bin = source.draws.draw(number, iteration, t);
      for (int c = 0; c < own.components; ++c)
        cell[kCorners + c] = own.support[bin * own.components + c];
      source.real.draw_within(
          bin, [&](int c) { return source.draws.uniform(number, iteration, t, 1 + c); }, cell);
    });
    return {memory.drawn + kCorners, size, steps + 1};
  }

  /// Finds the least signed distance from a robot to an obstacle at each step.
  DRMPC_STAGE void measure_gaps() const {
    double* gaps = row(world.metric_count);
    for_packs(team, steps + 1, [&](int first) { team.store(gaps + first, kInfinity); });
    for (int s = 0; s < world.source_count; ++s) {
      const GapSource& own = world.metrics->gaps[s];
      const Scene& scene = own.at_origin.scene;
      if (scene.obstacle_count == 0) continue;
      const Path w = draw_w(world.sources[s], own);
      for_packs(team, steps + 1, [&](int first) {
        Real<T> least = team.load(gaps + first);
        own.at_origin.template load<T>(path, first, point);
        scene.template for_encounters<false>(
            LaneArray<T>{point},
            [&](int obstacle, int axis, Real<T> position) {
              const double* shift = own.shifts + (obstacle * scene.axes + axis) * own.components;
              for (int c = 0; c < own.components; ++c)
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
