// The verifier, through which every replacement of a plan passes. It relies on nothing from the
// search: the limits, risk, dynamics and cost are all evaluated from the model itself, in double
// precision.
//
// The risk may exceed delta by kRiskTolerance, and a state may differ from where the dynamics lead
// by kMotionTolerance; see core/tolerances.hpp. Inputs and states are clamped to their limits
// first.
#pragma once

#include <cstdint>

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/plan.hpp"
#include "kernels/ocp/terminal_set.hpp"

namespace drmpc {

struct Verdict {
  enum Kind : std::uint8_t {
    kSettled,   ///< Adopted, or no cheaper, or no plan within the limits ends at that state.
    kBlocked,   ///< Too risky at `stage`.
    kRejected,  ///< Off its dynamics, or too long to store.
    kDeferred,  ///< Not tried yet, as another candidate may be cheaper.
  };

  Kind kind;
  int stage = 0;
  double excess = 0;  ///< By how much its true cost exceeded a local model's prediction.
};

/// The plan under examination.
struct TrialPlan {
  double* points;      ///< [horizon + 1]
  double* cost_to_go;  ///< [horizon + 1]
};

inline TrialPlan lay_out_trial(const Ocp& ocp, Workspace& memory) {
  return {memory.take(ocp.horizon + 1, ocp.width()), memory.take(ocp.horizon + 1)};
}

template <Team T>
struct Verifier {
  Evaluator<T> model;
  const TerminalSet& terminal;
  const TrialPlan& trial;
  Plan& plan;
  const Ocp& ocp = model.ocp;
  T team{};

  /// This verifier, for another form of the problem.
  DRMPC_KERNEL Verifier on(const Ocp& other) const {
    return {{other, model.sets, model.memory}, terminal, trial, plan};
  }

  /// The stage, from 1, at which the plan with these rows is furthest over the limit; or 0.
  DRMPC_KERNEL int blocked_stage(const double* rows) const {
    const Path path = model.stages_of(rows, plan);
    const Minimum worst = model.riskiest_step(path, path.count);
    if (kSupports<T, Feature::kNonlinear, Feature::kFormulaRisk> && worst.value == -kInfinity)
      once(team, [&] { ++plan.undefined; });
    return worst.index + 1;
  }

  /// Whether the stored path from `source` may follow this plan. The path was verified at its own
  /// times. So the deadline, the other agents, and a g that varies in time are checked again at the
  /// times at which it would be followed, including the wait at the target.
  DRMPC_STAGE bool is_safe_tail(int source) const {
    const bool is_timed = kSupports<T, Feature::kTimedEnd> &&
                          ocp.terminal_condition.deadline + ocp.terminal_condition.earliest > 0;
    const bool has_neighbours = kSupports<T, Feature::kNeighbours> && ocp.neighbours != nullptr;
    if (!ocp.constraint.varies_in_time && !is_timed && !has_neighbours) return true;
    const Tail tail = kSupports<T, Feature::kNonlinear> ? terminal.any_tail(ocp, source)
                                                        : terminal.tail(ocp, source);
    const int length = greater(tail.length, 1);
    const int time = plan.step + ocp.horizon + tail.length - length;
    const int end = time + length - 1;
    if (is_timed && (end < ocp.terminal_condition.earliest ||
                     end - plan.step > ocp.terminal_condition.steps_left(plan.step)))
      return false;
    // The other agents' waits have been checked against g only through `max_steps`.
    if (has_neighbours && ocp.constraint.varies_in_time && end > ocp.max_steps) return false;
    if (has_neighbours &&
        ocp.neighbours->conflict(team, {tail.points, ocp.width(), length, time}, true) >= 0)
      return false;
    if (!ocp.constraint.varies_in_time || (tail.length == 0 && !ocp.terminal_condition.waits))
      return true;
    const int steps = ocp.checked_steps(time + length) - time;
    return model.is_safe({tail.points, ocp.width(), length, time}, steps);
  }

  /// Flags the trial's point `last`, and no other, as the one that finishes.
  DRMPC_KERNEL void flag_finish(int last, double mark) const {
    if (!ocp.terminal_condition.finishes()) return;
    for_each(team, ocp.horizon, [&](int t) {
      trial.points[t * ocp.width() + ocp.terminal_condition.flag] = t == last ? mark : 0;
    });
  }

  DRMPC_KERNEL void flag_any_free_end() const {
    flag_finish(ocp.has_free_end ? ocp.horizon - 1 : -1,
                ocp.terminal_condition.is_cut ? kCutMark : 1);
  }

  /// Builds the trial from the current state, `rows` clamped to their limits, and the point `end`.
  DRMPC_STAGE void assemble(const double* rows, const double* end) const {
    const Condensed& limits = ocp.condensed;
    copy(team, plan.points, ocp.states, trial.points);
    for_each(team, limits.rows, [&](int i) {
      trial.points[ocp.states + i] = greater(limits.low[i], lesser(limits.high[i], rows[i]));
    });
    double* last = trial.points + ocp.horizon * ocp.width();
    copy(team, end, ocp.width(), last);
    if constexpr (kSupports<T, Feature::kNonlinear>) flag_any_free_end();
    if (kSupports<T, Feature::kNonlinear> && ocp.turns != nullptr && !ocp.has_free_end) {
      for_each(team, ocp.states,
               [&](int i) { last[i] += ocp.turns_in(i, last[i - ocp.width()] - last[i]); });
    }
  }

  /// The task ends where it first meets its goal. If the trial does so early, this flags that point
  /// and returns the number of points up to and including it. Otherwise it returns 0.
  DRMPC_STAGE int cut_at_goal() const {
    const Path path{trial.points, ocp.width(), ocp.horizon};
    const Minimum met = find_minimum(team, path.count, [&](int first) {
      return -run(ocp.terminal_condition.meets_goal, model.load_points(path, first))[0];
    });
    if (!(met.value < 0)) return 0;
    flag_finish(met.index, 1);
    return met.index + 1;
  }

  /// Shifts the tail's angles by full turns, so that they continue from the trial's.
  DRMPC_STAGE void turn_tail(Tail tail) const {
    const int width = ocp.width();
    const double* last = trial.points + ocp.horizon * width;
    for_each(team, tail.length * ocp.states, [&](int entry) {
      const int i = entry % ocp.states;
      plan.points[(ocp.horizon + entry / ocp.states) * width + i] +=
          ocp.turns_in(i, last[i] - tail.points[i]);
    });
  }

  /// Checks the trial against all the other agents. The search avoids only the nearest.
  DRMPC_KERNEL bool avoids_neighbours() const {
    if (!kSupports<T, Feature::kNeighbours> || ocp.neighbours == nullptr) return true;
    Neighbours& neighbours = *ocp.neighbours;
    const int track =
        neighbours.conflict(team, {trial.points, ocp.width(), ocp.horizon + 1, plan.step}, false);
    if (track >= 0 && neighbours.violating_agent < 0)
      assign(team, neighbours.violating_agent, track);
    return track < 0;
  }

  /// Makes the safe trial the plan, if it follows the dynamics and is cheaper.
  DRMPC_STAGE Verdict::Kind adopt(Tail tail) const {
    int onward = tail.length;
    const int width = ocp.width();
    int horizon = ocp.horizon;
    if (const int length = plan.step + horizon + tail.length; length > ocp.max_length) {
      if (length <= ocp.length_limit) assign(team, *terminal.lacks_capacity, true);
      return Verdict::kRejected;
    }
    if (!model.follows_dynamics({trial.points, width, horizon + 1})) return Verdict::kRejected;
    if constexpr (kSupports<T, Feature::kNonlinear>) {
      if (const int cut = ocp.terminal_condition.meets_goal.length > 0 ? cut_at_goal() : 0;
          cut > 0) {
        horizon = cut;
        onward = 0;
      }
    }
    model.add_up_costs({trial.points, width, horizon},
                       kSupports<T, Feature::kNonlinear> && onward == 0 ? 0 : tail.cost_to_go[0],
                       trial.cost_to_go);
    if (!(magnitude(trial.cost_to_go[0]) < kInfinity)) return Verdict::kRejected;
    if (trial.cost_to_go[0] < plan.cost() && avoids_neighbours()) {
      once(team, [&] {
        plan.familiarity -= plan.cost() - trial.cost_to_go[0];
        if constexpr (kSupports<T, Feature::kRecovery>) plan.cost_offset = 0;
        plan.length = horizon + onward;
        plan.source = tail.source - horizon;
      });
      copy(team, trial.points, horizon * width, plan.points);
      copy(team, trial.cost_to_go, horizon, plan.cost_to_go);
      copy(team, tail.points, onward * width, plan.points + horizon * width);
      copy(team, tail.cost_to_go, onward, plan.cost_to_go + horizon);
      if (kSupports<T, Feature::kNonlinear> && ocp.turns != nullptr && onward > 0) turn_tail(tail);
    }
    if constexpr (kSupports<T, Feature::kNonlinear>) flag_any_free_end();
    return Verdict::kSettled;
  }

  /// Verifies the trial with this safe tail, and adopts it if it is cheaper.
  DRMPC_KERNEL Verdict settle(const Tail& tail) const {
    assert(tail.length > 0 || ocp.has_free_end);
    if constexpr (kSupports<T, Feature::kSwept>)
      assign(team, plan.candidate_end, trial.points + ocp.horizon * ocp.width());
    const int stage = blocked_stage(trial.points + ocp.states);
    return {stage > 0 ? Verdict::kBlocked : adopt(tail), stage};
  }

  /// Verifies the plan with these `rows`, and adopts it if it is cheaper.
  DRMPC_KERNEL Verdict verify(const double* rows, const Tail& tail) const {
    assemble(rows, tail.points);
    return settle(tail);
  }
};

}  // namespace drmpc
