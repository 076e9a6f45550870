#include "host/scenario/tracks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

#include "kernels/core/tolerances.hpp"

namespace drmpc {
namespace {

/// The rows by track, and within a track by time.
std::vector<int> by_track(const Matrix& recording) {
  std::vector<int> order(recording.rows);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](int i) { return std::pair(recording[i][1], recording[i][0]); });
  return order;
}

}  // namespace

Vector Tracks::starts_for(int steps) const {
  Vector times;
  for (const Track& track : replayed) {
    for (int i = 0; i < track.rows; ++i) times.push_back(track[i][0]);
  }
  std::ranges::sort(times);
  times.erase(std::ranges::unique(times).begin(), times.end());
  const double latest = times.empty() ? 0 : times.back() - steps + kSameTime;
  times.erase(std::ranges::upper_bound(times, latest), times.end());
  return times;
}

std::optional<std::pair<int, int>> repeated_time(const Matrix& recording) {
  const std::vector<int> order = by_track(recording);
  const auto first = std::ranges::adjacent_find(order, [&](int a, int b) {
    return recording[a][0] == recording[b][0] && recording[a][1] == recording[b][1];
  });
  return first == order.end() ? std::nullopt : std::optional(std::pair(first[0], first[1]));
}

std::vector<Track> split_into_tracks(const Matrix& recording, double step) {
  double origin = recording[0][0];
  for (int i = 0; i < recording.rows; ++i) origin = std::min(origin, recording[i][0]);
  std::vector<Track> tracks;
  for (int before = -1; const int i : by_track(recording)) {
    if (before < 0 || recording[before][1] != recording[i][1])
      tracks.emplace_back(0, recording.columns - 1);
    Track& track = tracks.back();
    track.values.push_back((recording[i][0] - origin) / step);
    track.values.insert(track.values.end(), recording[i] + 2, recording[i + 1]);
    ++track.rows;
    before = i;
  }
  std::ranges::stable_sort(tracks, {}, [](const Track& track) { return track[0][0]; });
  return tracks;
}

void assign_slots(Tracks& tracks) {
  Vector ends;
  for (const Track& track : tracks.replayed) {
    const auto is_free = [&](double end) { return end + 2 <= track[0][0] + kSameTime; };
    const std::ptrdiff_t slot = std::ranges::find_if(ends, is_free) - ends.begin();
    if (slot == std::ssize(ends)) ends.emplace_back();
    ends[slot] = track[track.rows - 1][0];
    tracks.slot_of.push_back(static_cast<int>(slot));
  }
  tracks.slots = static_cast<int>(ends.size());
}

double coordinate_at(const Track& track, double time, int axis) {
  if (track.rows == 1) return track[0][1 + axis];
  const auto rows = std::views::iota(1, track.rows);
  const int next = *std::ranges::partition_point(
      rows, [&](int i) { return i + 1 < track.rows && track[i][0] < time; });
  const double* from = track[next - 1];
  return std::lerp(from[1 + axis], track[next][1 + axis],
                   (time - from[0]) / (track[next][0] - from[0]));
}

}  // namespace drmpc
