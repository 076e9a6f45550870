// Turns what a controller has seen of the moving obstacles into a constraint for its next plan.
// errors.hpp gives the predictions, and margins.hpp the margins that are kept from them.
#pragma once

#include "kernels/policy/prediction/margins.hpp"

namespace drmpc {

struct Sightings {
  /// [horizon + 2][slot][axis]: the positions at the latest steps, as a ring. The samples of
  /// `PredictionErrors` follow, and the two are all that must be saved.
  double* history;
  double* errors;
  // The constraint of the plan in hand.
  ConstraintView* constraint;
  Obstacle* obstacles;  ///< [slot]
  double* places;
  double* tracks;  ///< [slot]: a position for each look-ahead from 0, and then a margin for each.
};

DRMPC_INLINE int history_size(const Task& task, const PredictionSettings& settings) {
  return (settings.horizon + 2) * task.seen.size();
}

/// Where `Sightings::history` holds the positions at `step`, which may be negative.
DRMPC_INLINE int history_at(const Task& task, const PredictionSettings& settings, int step) {
  const int rows = settings.horizon + 2;
  return (step + rows) % rows * task.seen.size();
}

inline Sightings lay_out_sightings(const Task& task, const PredictionSettings& settings,
                                   Workspace& memory) {
  if (task.seen.slots == 0) return {};
  const int slots = settings.horizon > 0 ? task.seen.slots : 0;
  const int history = history_size(task, settings);
  double* saved = memory.take(history + std::size_t{1} * settings.count() * settings.size());
  return {saved,
          saved == nullptr ? nullptr : saved + history,
          memory.take<ConstraintView>(1),
          memory.take<Obstacle>(slots),
          memory.take(slots, 2 * kMaxAxes),
          memory.take(slots, (settings.horizon + 1) * (kMaxAxes + 1))};
}

template <Team T>
struct Predictor {
  const Task& task;
  const PredictionSettings& settings;
  const Sightings& sightings;

  DRMPC_KERNEL void forget_positions() const {
    for_each(T{}, history_size(task, settings), [&](int i) { sightings.history[i] = kNan; });
  }

  DRMPC_KERNEL void see(int step, const double* positions) const {
    copy(T{}, positions, task.seen.size(), sightings.history + history_at(task, settings, step));
  }

  /// Counts the errors of the earlier predictions for `step`.
  DRMPC_STAGE void learn(int step) const {
    const PredictionErrors errors{settings, sightings.errors, task.seen.axes};
    for_each(T{}, settings.kind_count * settings.horizon, [&](int entry) {
      const int m = entry / settings.horizon;
      const int ahead = entry % settings.horizon + 1;
      const MoverKind& kind = settings.kinds[m];
      for (int slot = kind.first_slot; slot < kind.first_slot + kind.slots; ++slot) {
        bool has_stayed = true;
        for (int k = 0; k <= ahead && has_stayed; ++k) has_stayed = is_present(slot, step - k);
        if (!has_stayed) continue;
        double squared = 0;
        for (int a = 0; a < task.seen.axes; ++a) {
          const double error =
              position(slot, step)[a] - predict(kind, slot, step - ahead, ahead, a);
          squared += error * error;
        }
        errors.add(settings.index_of(m, is_new(kind, slot, step - ahead), ahead),
                   square_root(squared));
      }
    });
  }

  /// Makes `sightings.constraint` that of the obstacles which are present at `step`. No
  /// margin is more than that of look-ahead `furthest`.
  DRMPC_STAGE void constrain(int step, int furthest) const {
    // The problem's last constraint has an obstacle at the origin for every slot.
    const ConstraintView& all = task.further_constraints[task.sources - 2];
    copy_together(T{}, all, sightings.constraint);
    once(T{}, [&] {
      int count = 0;
      for (int m = 0; m < settings.kind_count; ++m) {
        const MoverKind& kind = settings.kinds[m];
        for (int slot = kind.first_slot; slot < kind.first_slot + kind.slots; ++slot) {
          if (is_present(slot, step)) add_obstacle(all.scene, m, slot, step, furthest, count++);
        }
      }
      Scene& scene = sightings.constraint->scene;
      scene.obstacle_count = count;
      scene.obstacles = sightings.obstacles;
      scene.places = sightings.places;
    });
  }

 private:
  DRMPC_KERNEL const double* position(int slot, int step) const {
    return sightings.history + history_at(task, settings, step) + slot * task.seen.axes;
  }
  DRMPC_KERNEL bool is_present(int slot, int step) const {
    return step >= 0 && *position(slot, step) <= kInfinity;
  }
  DRMPC_KERNEL bool is_new(const MoverKind& kind, int slot, int step) const {
    return kind.is_walk == 0 && !is_present(slot, step - 1);
  }

  DRMPC_KERNEL double predict(const MoverKind& kind, int slot, int step, int ahead,
                              int axis) const {
    const double now = position(slot, step)[axis];
    if (kind.is_walk != 0) return now + ahead * kind.velocity[axis];
    return is_new(kind, slot, step) ? now : now + ahead * (now - position(slot, step - 1)[axis]);
  }

  DRMPC_KERNEL void add_obstacle(const Scene& all, int m, int slot, int step, int furthest,
                                 int place) const {
    const MoverKind& kind = settings.kinds[m];
    const PredictionErrors errors{settings, sightings.errors, task.seen.axes};
    const int rows = settings.horizon + 1;
    const int axes = all.axes;
    double* track = sightings.tracks + place * rows * (kMaxAxes + 1);
    double* margins = track + rows * kMaxAxes;
    double widest = 0;
    for (int k = 0; k < rows; ++k) {
      for (int a = 0; a < axes; ++a)
        track[k * axes + a] = a < task.seen.axes ? predict(kind, slot, step, k, a) : 0;
      margins[k] =
          k > 0 ? errors.margin(settings.index_of(m, is_new(kind, slot, step), lesser(k, furthest)))
                : 0;
      widest = greater(margins[k], widest);
    }
    Obstacle& own = sightings.obstacles[place] = all.obstacles[slot];
    own.track = track;
    own.first_step = step;
    own.last_step = settings.horizon;
    own.margins = margins;
    for (int a = 0; a < task.seen.axes; ++a) own.zone_half[a] += widest;
    for (int i = 0; i < 2 * axes; ++i)
      sightings.places[place * 2 * axes + i] = all.places[slot * 2 * axes + i];
  }
};

}  // namespace drmpc
