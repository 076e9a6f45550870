// Recorded tracks of obstacles.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "host/support/matrix.hpp"

namespace drmpc {

/// Each row has a time, in steps from the recording's first row, and then a position.
using Track = Matrix;

struct Tracks {
  /// In the order in which they appear. A Controller may have none.
  std::vector<Track> replayed;
  std::vector<int> slot_of;  ///< For each of those; see `SeenObstacles`.
  int slots = 0;
  int spare_slots = 0;  ///< For a Controller. Only the last table of tracks has them.
  std::vector<Track> training;
  bool trains_on_replay = false;
  int initial_samples = 0;

  /// The recorded times that leave room for this many steps, each once.
  Vector starts_for(int steps) const;
};

/// A recording has rows of a time, a track's number and a position. These are two rows at which one
/// track has the same time, if there are any.
std::optional<std::pair<int, int>> repeated_time(const Matrix& recording);

/// `step` is the recorded time that one step takes.
std::vector<Track> split_into_tracks(const Matrix& recording, double step);

/// Gives each track the first slot that has been empty for two steps. So a slot depends only on the
/// past, and a controller always sees it empty between two tracks.
void assign_slots(Tracks& tracks);

/// One coordinate of a track, at a time within it.
double coordinate_at(const Track& track, double time, int axis);

}  // namespace drmpc
