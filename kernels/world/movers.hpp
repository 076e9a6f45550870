// The obstacles that move by themselves: random walks, and recorded tracks.
#pragma once

#include "kernels/core/tolerances.hpp"
#include "kernels/model/scene.hpp"
#include "kernels/world/source_draws.hpp"

namespace drmpc {

/// Times are in steps of the simulation, from the first row of the recording.
struct TrackRow {
  double time;
  double position[kMaxAxes];
  std::int64_t goes_on;  ///< 1 if the next row belongs to the same track.
};

/// A straight part of a track, between two fractions of a step.
struct TrackPiece {
  enum Kind : std::uint8_t { kPresent, kAbsent, kNoMore };

  Kind kind;
  const TrackRow* row;
  double from;
  double to;
};

/// Tracks, packed into slots as in `SeenObstacles`.
struct Recording {
  const TrackRow* rows;
  const int* first_row;  ///< [slot, and one more]
  const double* starts;  ///< The times at which an iteration may start.
  std::int64_t start_count;

  /// The last row of a slot up to `time`, or else its first.
  DRMPC_INLINE const TrackRow* row_at(int slot, double time) const {
    const TrackRow* row = rows + first_row[slot];
    for (int count = first_row[slot + 1] - first_row[slot]; count > 1; count -= count / 2) {
      if (row[count / 2].time <= time + kSameTime) row += count / 2;
    }
    return row;
  }

  /// A coordinate at a time from that of `row` to that of the next.
  DRMPC_INLINE static double coordinate(const TrackRow* row, double time, int axis) {
    const double here = row->position[axis];
    if (time <= row->time + kSameTime || row->goes_on == 0) return here;
    return here + (row[1].position[axis] - here) * (time - row->time) / (row[1].time - row->time);
  }

  DRMPC_INLINE static bool covers(const TrackRow* row, double time) {
    return row->time <= time + kSameTime && (row->goes_on != 0 || time <= row->time + kSameTime);
  }

  /// Piece `k`, from 0, of a slot's motion during the step that begins at `time`.
  DRMPC_INLINE TrackPiece piece(int slot, double time, int k) const {
    const TrackRow* row = row_at(slot, time);
    if (k >= rows + first_row[slot + 1] - row || row[k].time >= time + 1 - kSameTime)
      return {TrackPiece::kNoMore, row, 0, 0};
    row += k;
    const double from = greater(row->time - time, 0.0);
    return {covers(row, time + from) ? TrackPiece::kPresent : TrackPiece::kAbsent, row, from,
            row->goes_on != 0 ? lesser(row[1].time - time, 1.0) : from};
  }
};

/// The obstacles of one [[obstacle]] table.
struct Mover {
  Scene shape;  ///< The robots, and one such obstacle at the origin. It is swept.
  int first_slot;
  int slots;
  // For a random walk.
  std::int64_t source;  ///< Of its w; or -1 for tracks.
  double centre[kMaxAxes];
  double velocity[kMaxAxes];
  const double* shift;  ///< [axis][component of w]
  // For tracks.
  Recording recording;
  SourceDraws draws;  ///< Only its stream is used.

  DRMPC_INLINE bool is_walk() const { return source >= 0; }

  DRMPC_INLINE double start_time(std::uint32_t number, int iteration) const {
    const double uniform = draws.uniform(number, iteration, 0, 0);
    return recording.starts[static_cast<int>(uniform * static_cast<double>(recording.start_count))];
  }

  /// How far one value of w moves a random walk.
  DRMPC_INLINE double stride(const double* w, int components, int axis) const {
    double sum = 0;
    for (int c = 0; c < components; ++c) sum += shift[axis * components + c] * w[c];
    return sum;
  }
};

}  // namespace drmpc
