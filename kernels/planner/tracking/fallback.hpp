// The fallback, for a state from which no plan can be verified. It solves the tracker's problem
// with a further penalty on the risk. The search is local, and nothing is guaranteed but the limits
// on the inputs and on their change.
//
// The tangents of g must be taken at safe points, or they may be flat and give no direction. So
// their anchors follow the iterate as far as it is safe. What comes after depends on the `Intent`,
// and the three are tried in turn while the result is unsafe:
//
//   kGoOn:      the nearest points of the plan, which lead round each obstacle on the plan's side
//   kHoldBack:  the iterate's last safe point, with the reference stopped in front of the obstacle
//   kStay:      the iterate's last safe point, with the current state as the reference
//
// The penalty grows for as long as the iterate is unsafe. A later intent's answer is taken if its
// true risk exceeds the limit by clearly less.
//
// Under a time limit, the last step's answer is first improved a little more, and is kept unless
// the new search ends in time. So a search that is too long for one step is spread over several.
#pragma once

#include "kernels/planner/tracking/risk_excess.hpp"
#include "kernels/planner/tracking/tracker.hpp"

namespace drmpc {

/// What the fallback aims for, in the order in which they are tried.
enum class Intent : std::uint8_t { kGoOn, kHoldBack, kStay };

/// The state of a descent, from which it can be resumed at the next step.
struct Tactic {
  Intent intent;
  double weight;  ///< Of the penalty on the risk.
  /// The steps for which it may still be resumed, since an answer that no pass has updated goes
  /// stale. It is not saved with the controller, and is 0 in new memory.
  int life;
};

struct FallbackMemory {
  TrackerMemory tracker;
  ExcessMemory excess;
  double* anchors;  ///< [steps + 1] points, as are the next two.
  double* earlier_answer;
  double* reserve;
  Tactic* tactic;  ///< Of the tracker's best points.
};

inline FallbackMemory lay_out_fallback(const Ocp& ocp, Workspace& memory) {
  const int steps = tracked_steps(ocp);
  const auto path = [&] { return memory.take(steps + 1, ocp.width()); };
  return {lay_out_tracker(ocp, memory), lay_out_excess(ocp, steps, memory), path(), path(), path(),
          memory.take<Tactic>(1)};
}

template <Team T>
struct Fallback {
  /// The 12 is the scale of g; see host/lower/units.hpp.
  static constexpr double kFirstWeight = Tracker<T>::kPenalty / (12 * 12);

  Tracker<T>& tracker;
  const RiskExcess<T>& risk;  ///< Of the tracker's live steps.
  const FallbackMemory& memory;
  const Ocp& ocp = tracker.ocp;
  const Plan& plan = tracker.plan;
  double* best = memory.tracker.best;
  double* trial = memory.tracker.trial;
  Intent& intent = memory.tactic->intent;
  double& weight = memory.tactic->weight;
  T team{};

  /// The true risk of the best points.
  struct Danger {
    int safe_steps;  ///< Counted from the start. Steps that no input moves count as safe.
    double excess;   ///< The sum, over the other steps, of the risk above the limit.
  };

  DRMPC_STAGE Danger danger() const {
    risk.measure(best);
    Danger found{tracker.live, 0};
    for (int k = tracker.live - 1; k >= ocp.condensed.fixed_stages; --k) {
      if (risk.excess()[k] > 0) found = {k, found.excess + risk.excess()[k]};
    }
    return found;
  }

  /// The index of the plan's point that is nearest to `point`, in the states that g reads. It is
  /// the first local minimum from `from` on.
  DRMPC_KERNEL int nearest_planned(const double* point, int from) const {
    const auto distance = [&](int t) {
      double sum = 0;
      for (int c = 0; c < ocp.constraint.read_count >> tracker.model.lead(); ++c) {
        const int i = ocp.constraint.reads[c];
        const double gap = point[i] - plan.points[t * ocp.width() + i];
        sum += gap * gap;
      }
      return sum;
    };
    while (from + 1 < plan.length && distance(from + 1) <= distance(from)) ++from;
    return from;
  }

  DRMPC_STAGE void choose_anchors(int safe) const {
    const int width = ocp.width();
    once(team, [&] {
      for (int k = 0, t = 0; k <= tracker.live; ++k) {
        t = nearest_planned(best + k * width, t);
        const double* anchor = k <= safe || intent != Intent::kGoOn ? best + lesser(k, safe) * width
                                                                    : plan.points + t * width;
        for (int i = 0; i < width; ++i) memory.anchors[k * width + i] = anchor[i];
      }
    });
  }

  /// Adds the penalty on the step from point k to the model's cost.
  DRMPC_KERNEL void model_penalty(int k) const {
    const LqStages& lq = memory.tracker.lq;
    const auto slope = [&](int i) {
      double sum = 0;
      for (int c = 0; c < ocp.constraint.read_count; ++c) {
        const int at = ocp.constraint.offsets[c];
        const double of_this_point = at + lq.width == i ? 1 : 0;
        sum +=
            risk.derivatives(c)[k] * (at < 0 ? of_this_point : lq.dynamics_of(k)[at * lq.side + i]);
      }
      return sum;
    };
    if (risk.excess()[k] > 0) tracker.add_square(k, slope, risk.excess()[k], weight);
  }

  /// The tracker's cost of `points`, plus the penalty on their risk. If they are the best points,
  /// the penalty is also added to the model's cost.
  DRMPC_STAGE double cost_of(const double* points) const {
    double sum = tracker.cost_of(points);
    for (int s = 0; ocp.constraint.read_count > 0 && s < ocp.sources; ++s) {
      risk.linearise(s, memory.anchors, points);
      for (int k = 0; k < tracker.live; ++k) sum += weight * risk.excess()[k] * risk.excess()[k];
      for_each(team, points == best ? tracker.live : 0, [&](int k) { model_penalty(k); });
    }
    return sum;
  }

  DRMPC_KERNEL void copy_points(const double* from, double* to) const {
    copy(team, from, (tracker.steps + 1) * ocp.width(), to);
  }

  /// Saves the best points in `place` during another try, and returns their tactic.
  DRMPC_KERNEL Tactic set_aside(double* place) const {
    copy_points(best, place);
    return *memory.tactic;
  }

  DRMPC_KERNEL void take_back(const double* place, Tactic tactic) const {
    copy_points(place, best);
    assign(team, *memory.tactic, tactic);
  }

  /// The iterative LQR, from the trial.
  DRMPC_STAGE void descend() {
    constexpr int kPasses = 24;
    constexpr int kLife = 2;
    constexpr double kGrowth = 5;
    constexpr double kLastWeight = 1e4 * kFirstWeight;
    constexpr double kStalled = 0.02;
    constexpr double kLeastFraction = 1e-3;
    copy_points(trial, best);
    double least = kInfinity;
    double fraction = 1;
    bool may_grow = false;
    for (int pass = 0; pass < kPasses && fraction > kLeastFraction && ocp.has_time<T>(); ++pass) {
      if (fraction == 1) {
        if (!tracker.make_model()) return;
        if (ocp.constraint.read_count > 0) {
          const int safe = danger().safe_steps;
          choose_anchors(safe);
          may_grow = safe < tracker.live && weight < kLastWeight;
          if (may_grow && pass > 0) assign(team, weight, lesser(kGrowth * weight, kLastWeight));
        }
        least = lesser(cost_of(best), kInfinity);
        tracker.solve_model();
      }
      tracker.roll_out(tracker.steps, fraction, kInfinity);
      const double cost = cost_of(trial);
      if (!ocp.has_time<T>()) return;  // The penalty may have been cut short.
      assign(team, memory.tactic->life, kLife);
      if (cost < least) copy_points(trial, best);
      if (pass > 0 && !may_grow && magnitude(cost - least) < kStalled * least) return;
      fraction = cost < least ? 1 : fraction / 4;
    }
  }

  /// Sets the point of the plan at which the reference stops: its end, or for kHoldBack the point
  /// nearest to best point `k`. Call it on one thread.
  DRMPC_KERNEL void set_reference(int k) {
    tracker.last = intent == Intent::kStay ? -1 : plan.length - 1;
    if (intent == Intent::kHoldBack) tracker.last = nearest_planned(best + k * ocp.width(), 0);
  }

  /// Descends with a new intent, starting from the plain LQR along the reference.
  DRMPC_STAGE void descend_afresh(Intent next, int first_unsafe) {
    once(team, [&] {
      *memory.tactic = {next, kFirstWeight, 0};
      set_reference(first_unsafe);
    });
    tracker.follow_plan(tracker.steps, kInfinity);
    descend();
  }

  /// Tries the more careful intents in turn, for as long as the best points are unsafe.
  DRMPC_STAGE void be_careful() {
    constexpr double kLess = 0.9;
    if (intent == Intent::kStay || ocp.constraint.read_count == 0) return;
    Danger least = danger();
    for (Intent next = intent; next != Intent::kStay && least.excess > 0 && ocp.has_time<T>();) {
      next = next == Intent::kGoOn ? Intent::kHoldBack : Intent::kStay;
      const Tactic earlier = set_aside(memory.earlier_answer);
      descend_afresh(next, least.safe_steps + 1);
      if (const Danger own = danger(); own.excess < kLess * least.excess) {
        least = own;
      } else if (ocp.has_time<T>()) {
        take_back(memory.earlier_answer, earlier);
      }
    }
  }

  /// Leaves its answer in `best`.
  DRMPC_STAGE void solve() {
    descend_afresh(Intent::kGoOn, 0);
    be_careful();
  }

  /// Goes on from the last step's fallback, for a caller whose time is limited.
  DRMPC_STAGE void resume() {
    const int width = ocp.width();
    if (memory.tactic->life == 0) return solve();
    once(team, [&] {
      --memory.tactic->life;
      for (int i = 0; i < width; ++i) {
        const double turns =
            i < tracker.user.states ? ocp.turns_in(i, best[width + i] - tracker.state[i]) : 0;
        for (int k = 0; k <= tracker.steps; ++k)
          best[k * width + i] = best[lesser(k + 1, tracker.steps) * width + i] - turns;
      }
      set_reference(tracker.live);
    });
    tracker.follow_best(tracker.steps, kInfinity);
    descend();
    be_careful();
    if (!ocp.has_time<T>()) return;
    const Tactic resumed = set_aside(memory.reserve);
    solve();
    if (!ocp.has_time<T>()) take_back(memory.reserve, resumed);
  }
};

}  // namespace drmpc
