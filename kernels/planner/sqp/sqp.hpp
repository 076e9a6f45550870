// Turns a guess into a plan of the true model that ends on a fixed terminal state, by sequential
// quadratic programming (Nocedal and Wright, Numerical Optimization, chapter 18).
//
// Each pass solves the condensed model at the last iterate, within the limits and the tangents of
// g. In place of a line search, the damping rises from pass to pass. Once the defects are small,
// restoration closes them with no further model. The passes go on only while the iterate may still
// beat the incumbent.
#pragma once

#include "kernels/planner/sqp/restoration.hpp"

namespace drmpc {

struct SqpMemory {
  CondensingMemory condensing;
  LocalModel model;
  RestorationMemory restoration;
};

/// The problem of the first `horizon` steps.
DRMPC_INLINE Ocp shortened(Ocp ocp, int horizon, bool has_free_end) {
  assert(horizon >= 1 && horizon <= ocp.horizon);
  ocp.horizon = horizon;
  ocp.has_free_end = has_free_end;
  ocp.guards_last_segment = ocp.constraint.scene.swept && !has_free_end;
  ocp.condensed.rows = ocp.state_row(horizon);
  return ocp;
}

/// It borrows the search's QP solver, in its spare slot, and overwrites the search's tangents.
template <Team T>
struct Sqp {
  const Verifier<T>& outer;
  const SqpMemory& memory;
  const ActiveSetMemory& qp;
  const CutMemory& cuts;
  Ocp ocp;                            ///< The problem of the steps in hand, condensed as `model`.
  const LocalModel* model = nullptr;  ///< The last local model that was made, if any.
  Plan& plan = outer.plan;
  Verifier<T> verifier = outer.on(ocp);
  CuttingPlanes<T> region{verifier.model, {ocp.condensed, qp}, cuts, plan};
  Restoration<T> restoration{verifier, region, memory.restoration};
  static constexpr double kFirstDamping = 30;  ///< As a multiple of `least_damping`.
  Damping damping{kFirstDamping * least_damping(ocp, plan)};
  int passes = 0;
  int setbacks = 0;
  double closest = kInfinity;  ///< The defect before the current run of setbacks.
  // The next three describe the trial.
  double defect = kInfinity;
  double cost = kInfinity;
  double price = 0;  ///< The most that the cost has moved for each unit of defect that was closed.
  Tail tail{};       ///< The stored path that follows the trial.
  T team{};
  Pinned pinned{};

  DRMPC_KERNEL const double* end() const { return outer.trial.points + ocp.horizon * ocp.width(); }
  DRMPC_KERNEL double slack() const { return kMotionTolerance * ocp.condensed.rounding; }

  /// Builds a new model at the trial, and solves it for the trial's last state. If that is
  /// infeasible, it closes only a fraction of the gap from the model's free end, and leaves the
  /// rest to later passes. Returns the rows, or null.
  DRMPC_STAGE const double* take_pass() {
    once(team, [&] {
      ++passes;
      model = &memory.model;
    });
    const Condenser<T>& condenser =
        shared(team, [&] { return Condenser<T>{verifier.model, memory.condensing, *model}; });
    if (!(condenser.condense(outer.trial.points, damping, plan.cost(), ocp.condensed) <
          kInfinity)) {
      once(team, [&] { ++plan.undefined; });
      return nullptr;
    }
    // No useful plan moves far enough from the trial to cost this much in the model.
    const double cutoff =
        1e4 * ((damping.all + damping.bending) * ocp.condensed.rows + ocp.size_of(plan.cost()));
    once(team, [&] { damping.all *= 4; });
    constexpr int kMostParts = 8;
    for (int parts = 1; parts <= kMostParts;) {
      const auto gap = [&](int i) { return 1.0 / parts * (end()[i] - model->free_end[i]); };
      auto&& at = shared(team, [] { return QpIterate{}; });
      const bool is_reached = restoration.reach(*model, gap, model->origin, cutoff, at);
      if (is_reached && restoration.keep_safe(at)) return at.point;
      // The multipliers may show that some smaller fractions are infeasible too.
      double slope = 0;
      for (int i = 0; i < ocp.states; ++i)
        slope += at.point[ocp.condensed.rows + i] * memory.restoration.terms[i];
      const double tried = parts;
      do {
        parts *= 2;
      } while (!is_reached && parts <= kMostParts &&
               at.lower_bound((1 - tried / parts) * slope) > cutoff);
    }
    return nullptr;
  }

  /// Takes `guess` towards the best plan to its own last point with no risk constraint. Nothing is
  /// adopted. Returns false if it finds none.
  DRMPC_STAGE bool relax(double* guess) {
    constexpr int kPasses = 8;
    assign(team, ocp.constraint.read_count, 0);
    const double* last = guess + ocp.horizon * ocp.width();
    verifier.assemble(guess + ocp.states, last);
    while (passes < kPasses) {
      const double* rows = take_pass();
      if (rows == nullptr) return false;
      verifier.assemble(rows, last);
    }
    copy(team, outer.trial.points, (ocp.horizon + 1) * ocp.width(), guess);
    return true;
  }

  /// Makes `rows` the trial. Returns false if it seems unable to beat the incumbent once its
  /// defects are closed.
  DRMPC_STAGE bool move_to(const double* rows) {
    const double old_cost = cost;
    const double old_defect = defect;
    verifier.assemble(rows, tail.points);
    assign(team, defect, restoration.find_defects());
    verifier.model.add_up_costs({outer.trial.points, ocp.width(), ocp.horizon}, tail.cost(),
                                outer.trial.cost_to_go);
    assign(team, cost, outer.trial.cost_to_go[0]);
    if (!(old_defect < kInfinity && old_defect > slack())) return true;
    assign(team, price, greater(magnitude(cost - old_cost) / old_defect, price));
    constexpr double kMostPrices = 3;  // A safety factor, since `price` is only an estimate.
    return !(cost - kMostPrices * price * defect >
             plan.cost() + kWellModelled * ocp.size_of(plan.cost()));
  }

  /// The squared distance from the points `from` to `rows`, in scales, over the entries in which
  /// the dynamics are not linear.
  DRMPC_STAGE double squared_move(const double* from, const double* rows) const {
    double sum = 0;
    for (int i = 0; i < ocp.width(); ++i) {
      double own = 0;
      for (int at = i < ocp.states ? i + ocp.width() : i; at < ocp.horizon * ocp.width();
           at += ocp.width())
        own += (rows[at - ocp.states] - from[at]) * (rows[at - ocp.states] - from[at]);
      sum += ocp.formula_dynamics.bends[i] * own / (ocp.scales[i] * ocp.scales[i]);
    }
    return sum;
  }

  /// Restores the trial for as long as that converges fast. Returns false if `move_to` does.
  DRMPC_STAGE bool restore() {
    constexpr double kLargestDefect = 0.1;
    constexpr double kSlowestRate = 0.3;
    for (double most = kLargestDefect;
         model != nullptr && defect > slack() && defect < most && ocp.has_time<T>();) {
      const double* rows = restoration.correct(*model);
      if (rows == nullptr) break;
      most = kSlowestRate * defect;
      if (!move_to(rows)) return false;
    }
    return true;
  }

  /// Steps from the points `from` to `rows`, and restores the result. The cost of restoring
  /// measures the curvature of the dynamics, which the model lacks, so the next model gets it as
  /// damping. Returns false if the trial cannot beat the incumbent.
  DRMPC_STAGE bool step(const double* from, const double* rows) {
    const double moved = squared_move(from, rows);
    if (!move_to(rows)) return false;
    const double hoped = cost;
    const double opened = defect;
    const bool may_pay = restore();
    if (moved > 0)
      assign(team, damping.bending, greater(price * opened / (2 * moved), damping.bending));
    // A step that went too far may pay when it is shorter.
    return may_pay || (moved > 0 && hoped < plan.cutoff() && passes < 2);
  }

  /// Whether the defect has stopped falling for several passes, although the damping is already
  /// heavy.
  DRMPC_KERNEL bool is_stuck() {
    constexpr int kMostSetbacks = 3;
    const bool is_damped =
        ocp.formula_cost.step_price > 0 || damping.all > ocp.size_of(plan.cost());
    const bool closes_in = defect <= greater(closest / 2, slack()) || !is_damped;
    once(team, [&] {
      setbacks = closes_in ? 0 : setbacks + 1;
      if (closes_in || passes == 1) closest = defect;
    });
    return setbacks == kMostSetbacks;
  }

  /// Runs SQP from `rows`, which lead to the stored point `source`, and hands each feasible iterate
  /// to the verifier. `predicted` is the cost of `rows` in the model around `guess` that proposed
  /// them. Returns the least cost of a feasible iterate, or infinity.
  DRMPC_STAGE double solve(int source, const double* guess, const double* rows, double predicted) {
    constexpr int kMostPasses = 15;
    double least = kInfinity;
    if (!verifier.is_safe_tail(source)) return least;
    once(team, [&] {
      tail = outer.terminal.any_tail(ocp, source);
      plan.candidate_end = end();
    });
    while (rows != nullptr && step(passes == 0 ? guess : outer.trial.points, rows)) {
      if (defect <= slack() && verifier.settle(tail).kind == Verdict::kSettled) {
        least = lesser(least, cost);
        if (magnitude(cost - predicted) <=
                plan.optimality_tolerance + kWellModelled * ocp.size_of(cost) ||
            ocp.formula_cost.step_price > 0)
          break;
        predicted = cost;
      }
      rows = passes < kMostPasses && ocp.has_time<T>() && !is_stuck() ? take_pass() : nullptr;
    }
    return least;
  }
};

}  // namespace drmpc
