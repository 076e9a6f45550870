// The values of w through one iteration, and the positions of the obstacles that move by
// themselves. Both are pure functions of the sequence and the iteration.
#pragma once

#include "kernels/ocp/task.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

/// For each step, a cell of real_distribution.hpp that holds only that step's value. The cell's
/// `kNode` is its support point.
struct Series {
  double* cells;
  int size;  ///< Of one cell.

  DRMPC_INLINE double* cell(std::ptrdiff_t t) const { return cells + t * size; }
  DRMPC_INLINE double* value(int t) const { return cell(t) + kCorners; }
  DRMPC_INLINE int point(int t) const { return static_cast<int>(cell(t)[kNode]); }
};

template <Team T>
struct SeriesDraws {
  const TrueSource& source;
  const SourceDraws& draws;  ///< The source's own, or those of its training.
  Series series;
  std::uint32_t number;
  int iteration;
  int offset = 0;  ///< It is added to each step's address, to give another run in one iteration.

  /// Fills in the steps from 0 to `last`. A process begins at step 1, which step 0 then repeats.
  DRMPC_STAGE void draw(int last) const {
    const Process* process = draws.process;
    if (process == nullptr) {
      for_each(T{}, last + 1, [&](int t) { fill(t, draws.draw(number, iteration, offset + t)); });
      return;
    }
    once(T{}, [&] {
      for (int t = 1; t <= greater(last, 1); ++t) advance(*process, t);
      repeat(1, 0);
    });
  }

 private:
  DRMPC_KERNEL double uniform(int t, int part) const {
    const int own = draws.process != nullptr ? draws.process->drawn_in(iteration) : iteration;
    return draws.uniform(number, own, offset + t, part);
  }

  DRMPC_KERNEL void set_value(int t, int point, const double* w) const {
    series.cell(t)[kNode] = point;
    for (int c = 0; c < source.components; ++c)
      series.value(t)[c] = series.value(t)[source.components + c] = w[c];
  }

  DRMPC_KERNEL void repeat(int from, int to) const {
    set_value(to, series.point(from), series.value(from));
  }

  /// Draws a value within the bin of this support point.
  DRMPC_KERNEL void fill(int t, int point) const {
    set_value(t, point, source.support + std::ptrdiff_t{point} * source.components);
    source.real.draw_within(point, [&](int c) { return uniform(t, 1 + c); }, series.cell(t));
  }

  DRMPC_KERNEL void advance(const Process& process, int t) const {
    if (t > 1 && process.is_held()) return repeat(t - 1, t);
    if (process.starts > 0) {
      const std::int64_t row = process.row_of(uniform(1, 0), t - 1);
      const std::int64_t point = source.points[row];
      return set_value(t, source.points[row],
                       source.real.components > 0 ? source.rows + row * source.components
                                                  : source.support + point * source.components);
    }
    if (process.correlation == 0)
      return fill(t, draws.point_after(t > 1 ? series.point(t - 1) : -1, uniform(t, 0)));
    // The series z is kept where the first cell has no use for its priorities.
    double* z = series.value(0) + 2 * source.components;
    for (int c = 0; c < source.components; ++c) {
      const Marginal& own = source.real.marginals[c];
      series.value(t)[c] =
          own.quantile(own.low, own.high, process.correlate(uniform(t, 1 + c), t - 1, z[c]));
    }
    set_value(t, source.real.bin_of(series.value(t), draws.support), series.value(t));
  }
};

/// Writes the position of every slot, at the steps from 0 to the task's last.
template <Team T>
DRMPC_STAGE void place_movers(T team, const Task& task, const World& world, Series series,
                              std::uint32_t number, int iteration, double* positions) {
  const std::ptrdiff_t size = task.seen.size();
  const int axes = task.seen.axes;
  for (int m = 0; m < world.mover_count; ++m) {
    const Mover& mover = world.movers[m];
    double* own = positions + mover.first_slot * axes;
    if (mover.is_walk()) {
      const TrueSource& source = world.sources_at(iteration)[mover.source];
      SeriesDraws<T>{source, source.draws, series, number, iteration}.draw(task.max_steps);
      for_each(team, axes, [&](int a) {
        own[a] = mover.centre[a];
        for (int t = 1; t <= task.max_steps; ++t)
          own[t * size + a] = own[(t - 1) * size + a] + mover.velocity[a] +
                              mover.stride(series.value(t), source.components, a);
      });
      continue;
    }
    const double start = mover.start_time(number, iteration);
    for_each(team, (task.max_steps + 1) * mover.slots, [&](int entry) {
      const int t = entry / mover.slots;
      const int slot = entry % mover.slots;
      const TrackRow* row = mover.recording.row_at(slot, start + t);
      const bool is_present = Recording::covers(row, start + t);
      for (int a = 0; a < axes; ++a)
        own[t * size + slot * axes + a] =
            is_present ? Recording::coordinate(row, start + t, a) : kNan;
    });
  }
}

}  // namespace drmpc
