#include "host/layout/mover_view.hpp"

#include <algorithm>

#include "host/layout/process_view.hpp"
#include "host/model/constraint_view.hpp"

namespace drmpc {
namespace {

Recording make_recording(const Tracks& tracks, double unit, int steps, ProblemMemory& memory) {
  std::vector<std::vector<TrackRow>> slots(tracks.slots);
  for (std::size_t k = 0; const Track& track : tracks.replayed) {
    std::vector<TrackRow>& rows = slots[tracks.slot_of[k++]];
    for (int i = 0; i < track.rows; ++i) {
      TrackRow& row = rows.emplace_back(TrackRow{track[i][0], {}, i + 1 < track.rows ? 1 : 0});
      for (int a = 0; a + 1 < track.columns; ++a) row.position[a] = track[i][1 + a] / unit;
    }
  }
  std::vector<TrackRow> all;
  std::vector<int> first_row{0};
  for (const std::vector<TrackRow>& rows : slots) {
    all.insert(all.end(), rows.begin(), rows.end());
    first_row.push_back(static_cast<int>(all.size()));
  }
  const Vector starts = tracks.starts_for(steps);
  return {memory.keep(all), memory.keep(first_row), memory.keep(starts), std::ssize(starts)};
}

}  // namespace

std::vector<Mover> make_movers(const ScaledScenario& real, const SourceDraws& stream,
                               ProblemMemory& memory) {
  std::vector<Mover> movers;
  for (int slot = 0; const Shape* shape : real.geometry.movers()) {
    Mover& mover = movers.emplace_back();
    mover.first_slot = slot;
    slot += mover.slots = real.geometry.slots_of(shape);
    mover.source = shape->walk_source;
    if (!shape->tracks) continue;
    mover.recording = make_recording(*shape->tracks, real.length_in(real.units.point),
                                     real.longest_run(), memory);
    mover.draws = stream;
    mover.draws.source =
        kFirstTrackStream + static_cast<int>(shape - real.geometry.obstacles.data());
  }
  return movers;
}

void shape_movers(const ScaledScenario& real, ProblemMemory& memory, std::vector<Mover>& movers) {
  for (std::size_t m = 0; const Shape* shape : real.geometry.movers()) {
    Mover& mover = movers[m++];
    mover.shape = make_mover_scene(real, {&shape, 1}, /*swept=*/true, memory);
    std::ranges::copy(shape->centre, mover.centre);
    std::ranges::copy(shape->velocity, mover.velocity);
    mover.shift = memory.keep(shape->shift.values);
  }
}

}  // namespace drmpc
