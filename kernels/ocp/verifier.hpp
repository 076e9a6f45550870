// The only way that a plan is replaced. Nothing here relies on the search: the limits, risk,
// dynamics and cost are all evaluated from the model itself.
#pragma once

#include <cstdint>

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/plan.hpp"
#include "kernels/ocp/terminal_set.hpp"

namespace drmpc {

struct Verdict {
  enum Kind : std::uint8_t {
    kSettled,   ///< It is now the plan, or is no cheaper, or none within the limits ends there.
    kBlocked,   ///< Too risky at `stage`.
    kRejected,  ///< Off its dynamics, or too long to store.
  };

  Kind kind;
  int stage = 0;
};

/// The plan under examination.
struct TrialPlan {
  double* points;      ///< [horizon + 1]
  double* cost_to_go;  ///< [horizon + 1]
};

inline TrialPlan carve_trial(const Ocp& ocp, Carver& memory) {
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

  /// The same, for another form of the problem.
  DRMPC_KERNEL Verifier on(const Ocp& other) const {
    return {{other, model.sets, model.memory}, terminal, trial, plan};
  }

  /// The stage, from 1, at which the plan with these rows is furthest over the limit; or 0.
  DRMPC_KERNEL int blocked_stage(const double* rows) const {
    const Path path = model.stages_of(rows, plan);
    const Minimum worst = model.riskiest_step(path, path.count);
    if (kGeneral<T> && worst.value == -kInfinity) ++plan.undefined;
    return worst.index + 1;
  }

  /// A stored path was checked at its own times. If g varies in time, it and the wait at the target
  /// must be checked again at the times when they would follow this plan.
  DRMPC_STAGE bool is_safe_tail(int source) const {
    if (!ocp.constraint.varies_in_time) return true;
    const Tail tail = terminal.tail(ocp, source);
    const int time = plan.step + ocp.horizon;
    const int steps = ocp.checked_steps(time + tail.length) - time;
    return model.riskiest_step({tail.points, ocp.width(), tail.length, time}, steps).index ==
           kAllSafe;
  }

  /// Makes the trial the points from the current state to `end`, with `rows` clamped to their
  /// limits.
  DRMPC_STAGE void assemble(const double* rows, const double* end) const {
    const Condensed& limits = ocp.condensed;
    copy(team, plan.points, ocp.states, trial.points);
    for_each(team, limits.rows, [&](int i) {
      trial.points[ocp.states + i] = greater(limits.low[i], lesser(limits.high[i], rows[i]));
    });
    copy(team, end, ocp.width(), trial.points + ocp.horizon * ocp.width());
  }

  /// Makes the safe trial the plan, if it follows the dynamics and is cheaper.
  DRMPC_STAGE Verdict::Kind adopt(const Tail& tail) const {
    const int width = ocp.width();
    const int horizon = ocp.horizon;
    if (plan.step + horizon + tail.length > ocp.max_length ||
        !model.follows_dynamics({trial.points, width, horizon + 1}))
      return Verdict::kRejected;
    model.add_up_costs({trial.points, width, horizon}, tail.cost_to_go[0], trial.cost_to_go);
    if (!(magnitude(trial.cost_to_go[0]) < kInfinity)) return Verdict::kRejected;
    if (trial.cost_to_go[0] < plan.cost()) {
      copy(team, trial.points, horizon * width, plan.points);
      copy(team, trial.cost_to_go, horizon, plan.cost_to_go);
      copy(team, tail.points, tail.length * width, plan.points + horizon * width);
      copy(team, tail.cost_to_go, tail.length, plan.cost_to_go + horizon);
      plan.length = horizon + tail.length;
      plan.source = tail.source - horizon;
    }
    return Verdict::kSettled;
  }

  /// Verifies the plan with these `rows` and this safe tail, and adopts it if it is cheaper.
  DRMPC_KERNEL Verdict verify(const double* rows, const Tail& tail) const {
    assert(tail.length > 0);
    assemble(rows, tail.points);
    if constexpr (kGeneral<T>) plan.rival_end = tail.points;
    const int stage = blocked_stage(trial.points + ocp.states);
    return {stage > 0 ? Verdict::kBlocked : adopt(tail), stage};
  }
};

}  // namespace drmpc
