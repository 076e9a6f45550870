// The least signed distance from a robot to the obstacles that move by themselves.
#pragma once

#include "kernels/world/series.hpp"

namespace drmpc {

/// The lane arrays of scratch. A piece is its two fractions of a step, its two ends, and its kind.
inline constexpr int kMoverScratch = 2 * (1 + kMaxAxes) + 2;

template <Team T>
struct MoverGaps {
  const Task& task;
  const World& world;
  double* point;    ///< Lanes.
  double* scratch;  ///< Lanes: [kMoverScratch]
  Path path;
  const double* positions;  ///< As `place_movers` wrote them.
  std::uint32_t number;
  int iteration;

  /// At a run of steps. It is infinite where no obstacle is present.
  DRMPC_STAGE Real<T> at_steps(int first) const {
    Real<T> least = kInfinity;
    for_slots([&](const Mover& mover, int slot) {
      const Path own = track_of(mover, slot);
      const Mask<T> is_present = own.load(T{}, first, 0) <= kInfinity;
      if (!T::any(is_present)) return;
      set_piece(own, first, first, 0);
      least = select(is_present, lesser(gap_of_piece(mover, first), least), least);
    });
    return least;
  }

  /// On the segments that begin at a run of steps. A track may turn within a segment.
  DRMPC_STAGE Real<T> on_segments(int first) const {
    Real<T> least = kInfinity;
    for_slots([&](const Mover& mover, int slot) {
      if (mover.is_walk()) {
        set_piece(track_of(mover, slot), first, first + 1, 1);
        least = lesser(gap_of_piece(mover, first), least);
        return;
      }
      const double start = mover.start_time(number, iteration) + first;
      for (int k = 0;; ++k) {
        for_each(T{}, T::width, [&](int lane) { find_piece(mover, slot, start + lane, k, lane); });
        const Real<T> kind = pieces()[kKind];
        const Mask<T> is_present = kind == double{TrackPiece::kPresent};
        if (T::any(is_present))
          least = select(is_present, lesser(gap_of_piece(mover, first), least), least);
        if (!T::any(kind < double{TrackPiece::kNoMore})) return;
      }
    });
    return least;
  }

 private:
  static constexpr int kEndSize = 1 + kMaxAxes;
  static constexpr int kKind = 2 * kEndSize;

  DRMPC_KERNEL LaneArray<T> pieces() const { return {scratch}; }

  template <class Visit>
  DRMPC_KERNEL void for_slots(Visit visit) const {
    for (int m = 0; m < world.mover_count; ++m) {
      for (int slot = 0; slot < world.movers[m].slots; ++slot) visit(world.movers[m], slot);
    }
  }

  DRMPC_KERNEL Path track_of(const Mover& mover, int slot) const {
    return {positions + (mover.first_slot + slot) * task.seen.axes, task.seen.size(), path.count};
  }

  /// The piece from step `from` to step `to` of a track, which ends at this `fraction` of a step.
  DRMPC_KERNEL void set_piece(Path track, int from, int to, double fraction) const {
    pieces().set(0, 0.0);
    pieces().set(kEndSize, fraction);
    for (int a = 0; a < task.seen.axes; ++a) {
      // An absent obstacle is put anywhere, as a search might not end on NaN.
      pieces().set(1 + a, lesser(track.load(T{}, from, a), kOverflowing));
      pieces().set(kEndSize + 1 + a, lesser(track.load(T{}, to, a), kOverflowing));
    }
  }

  DRMPC_KERNEL void find_piece(const Mover& mover, int slot, double time, int k, int lane) const {
    const TrackPiece piece = mover.recording.piece(slot, time, k);
    double* own = scratch + lane;
    own[kKind * T::width] = piece.kind;
    for (int end = 0; end < 2; ++end, own += kEndSize * T::width) {
      own[0] = end == 0 ? piece.from : piece.to;
      for (int a = 0; a < task.seen.axes; ++a)
        own[(1 + a) * T::width] = Recording::coordinate(piece.row, time + own[0], a);
    }
  }

  /// Each robot is put where the obstacle sees it. A state that is NaN collides.
  DRMPC_STAGE Real<T> gap_of_piece(const Mover& mover, int first) const {
    const Scene& scene = mover.shape;
    const LaneArray<T> lanes{point};
    for (int r = 0; r < scene.robot_count; ++r) {
      // The axes go backwards, since a body with no heading has its first state as its third.
      for (int a = scene.axes - 1; a >= 0; --a) {
        const int state = scene.robots[r].position[a];
        const Real<T> before = path.load(T{}, first, state);
        const Real<T> move = path.load(T{}, first + 1, state) - before;
        for (int end = 0; end < 2; ++end) {
          const LaneArray<T> own = pieces().from(end * kEndSize);
          const Real<T> at = mul_add(own[0], move, before);
          lanes.set(end == 0 ? scene.slot_before(state) : state,
                    a < task.seen.axes ? at - own[1 + a] : at);
        }
      }
    }
    const LaneArray<T> gap = pieces().from(kKind + 1);
    scene.find_gaps(lanes, gap);
    return greater(gap[0], -kInfinity);
  }
};

}  // namespace drmpc
