// Steers a state that is off a plan back towards it, by the iterative LQR (Li and Todorov, 2004):
//
//   min  sum_k |p_k - the plan's p_k|^2 + kPenalty (the violation of each limit)^2,
//
// with each entry in its scale. Only the inputs' limits are hard, so there is always an answer, but
// it carries no guarantee.
#pragma once

#include "kernels/ocp/task.hpp"
#include "kernels/planner/sqp/linearisation.hpp"

namespace drmpc {

/// The shortest iLQR horizon, in steps.
inline constexpr int kFewestTrackedSteps = 24;
DRMPC_INLINE int tracked_steps(const Ocp& ocp) {
  return greater(2 * ocp.horizon, kFewestTrackedSteps);
}

struct TrackerMemory {
  LqStages lq;
  double* output_rows;
  double* best;  ///< [steps + 1] points, as is the trial.
  double* trial;
  double* emphasis;  ///< [states]: their weights, once only the plan's last point is left.
};

inline TrackerMemory lay_out_tracker(const Ocp& ocp, Workspace& memory) {
  const int points = tracked_steps(ocp) + 1;
  const LqStages lq = lay_out_lq_stages(ocp.states, ocp.width(), points, ocp.lanes, memory);
  return {lq, memory.take(points * ocp.outputs, lq.side), memory.take(points, ocp.width()),
          memory.take(points, ocp.width()), memory.take(ocp.states)};
}

template <Team T>
struct Tracker {
  static constexpr double kInputWeight = 0.01;
  static constexpr double kChangeWeight = 0.003;
  static constexpr double kPenalty = 1e4;

  Evaluator<T> model;
  const TrackerMemory& memory;
  const Interface& user;
  const Plan& plan;
  const double* state;  ///< A whole point.
  int steps;
  const Ocp& ocp = model.ocp;
  /// The steps at which states are charged for. After a task that does not wait has ended, the
  /// states do not matter, unless the plant has missed that end.
  int live =
      ocp.terminal_condition.waits || plan.length == 1 ? steps : lesser(plan.length - 1, steps);
  int last = plan.length - 1;  ///< The plan's point at which the reference stops; -1 for `state`.
  T team{};

  DRMPC_KERNEL const double* planned(int k) const {
    return last < 0 ? state : plan.points + lesser(k, last) * ocp.width();
  }

  /// Calls `visit(entry, gap, weight)` for each term of step k's cost that reads a single entry of
  /// the point.
  template <class Visit>
  DRMPC_KERNEL void for_terms(const double* point, int k, Visit visit) const {
    const auto add = [&](int i, double gap, double weight) {
      visit(i, gap, weight / (ocp.scales[i] * ocp.scales[i]));
    };
    const auto add_excess = [&](int i, int row) {
      const double within =
          greater(ocp.condensed.low[row], lesser(ocp.condensed.high[row], point[i]));
      if (magnitude(point[i] - within) > kBoundLeniency) add(i, point[i] - within, kPenalty);
    };
    for (int i = 0; k > 0 && k <= live && i < user.states; ++i) {
      add(i, point[i] - planned(k)[i], plan.length == 1 && last == 0 ? memory.emphasis[i] : 1);
      if (ocp.horizon > 1) add_excess(i, ocp.inputs + i);
    }
    for (int i = ocp.states; i < ocp.states + user.inputs; ++i)
      add(i, point[i] - planned(k)[i], kInputWeight);
    for (int i = ocp.width() - ocp.outputs; k < live && i < ocp.width(); ++i)
      add_excess(i, i - ocp.states);
  }

  /// Visits a cost on the change of each input whose change is limited. Without that cost, the
  /// feedback would ask for more change than is allowed, and oscillate.
  template <class Visit>
  DRMPC_KERNEL void for_changes(const double* point, int k, Visit visit) const {
    for (int j = 0, i = ocp.states; j < user.inputs; ++j, ++i) {
      const InputLimit& limit = user.limits[j];
      if (!(limit.most_change < kInfinity)) continue;
      const double wanted = k < last ? planned(k)[i] - planned(k)[limit.last] : 0;
      visit(i, point[i] - point[limit.last] - wanted,
            kChangeWeight / (limit.most_change * limit.most_change));
    }
  }

  /// Adds weight (slope(i) . change + gap)^2 to the cost of step k.
  template <class Slope>
  DRMPC_KERNEL void add_square(int k, Slope slope, double gap, double weight) const {
    const LqStages& lq = memory.lq;
    const auto form = [&](int i) { return i < lq.width ? slope(i) : gap; };
    for (int i = 0; i <= lq.width; ++i) {
      const double own = weight * form(i);
      for (int j = 0; own != 0 && j <= lq.width; ++j)
        lq.cost_of(k)[i * lq.side + j] += own * form(j);
    }
  }

  /// Writes the model's cost at step k. An input or a change of input that is at its limit is held
  /// there by a heavy weight. If the optimum is inside the limit, it moves in a little, and is free
  /// in the next pass.
  DRMPC_KERNEL void write_cost(int k) const {
    const LqStages& lq = memory.lq;
    const double* point = memory.best + k * lq.width;
    const int first_output = lq.width - ocp.outputs;
    double* cost = lq.cost_of(k);
    for (int i = 0; i < (lq.width + 1) * lq.side; ++i) cost[i] = 0;
    for_terms(point, k, [&](int i, double gap, double weight) {
      if (i < first_output) {
        cost[i * lq.side + i] += weight;
        cost[lq.width * lq.side + i] = cost[i * lq.side + lq.width] += weight * gap;
        return;
      }
      const double* row = ocp.nonlinear
                              ? memory.output_rows + (k * ocp.outputs + i - first_output) * lq.side
                              : ocp.dynamics.a_and_b + (ocp.states + i - first_output) * lq.width;
      add_square(k, [&](int j) { return row[j]; }, gap, weight);
    });
    const auto add_change = [&](int i, double gap, double weight) {
      const std::int64_t before = user.limits[i - ocp.states].last;
      const auto slope = [&](int j) { return (j == i ? 1.0 : 0.0) - (j == before ? 1.0 : 0.0); };
      add_square(k, slope, gap, weight);
    };
    for_changes(point, k, add_change);
    for (int j = 0, i = ocp.states; j < user.inputs; ++j, ++i) {
      const InputLimit& limit = user.limits[j];
      const double near = kMotionTolerance * ocp.scales[i];
      const double heavy = kPenalty / (ocp.scales[i] * ocp.scales[i]);
      if (lesser(limit.high - point[i], point[i] - limit.low) < near) {
        cost[i * lq.side + i] += heavy;
      } else if (limit.most_change < kInfinity &&
                 limit.most_change - magnitude(point[i] - point[limit.last]) < near) {
        add_change(i, 0, heavy);
      }
    }
  }

  /// Models the problem, without the risk, around the best points. Returns false at a NaN.
  DRMPC_STAGE bool make_model() const {
    const LqStages& lq = memory.lq;
    if (ocp.nonlinear) {
      const Linearisation<T>& derivatives = shared(
          team, [&] { return Linearisation<T>{model, lq, nullptr, nullptr, memory.output_rows}; });
      if (!derivatives.linearise_dynamics(memory.best, steps)) return false;
    }
    for_each(team, steps + 1, [&](int k) {
      for (int i = 0; k < steps && i < lq.states; ++i) {
        double* row = lq.dynamics_of(k) + i * lq.side;
        for (int j = ocp.nonlinear ? int{lq.width} : 0; j < lq.side; ++j)
          row[j] = j < lq.width ? ocp.dynamics.a_and_b[i * lq.width + j] : 0;
      }
      write_cost(k);
    });
    return true;
  }

  DRMPC_STAGE void solve_model() const {
    for (int k = steps; k >= 0; --k)
      riccati_step(team, memory.lq, k, steps + 1, [](int) { return kTiny; });
  }

  /// Simulates the trial for `count` steps from the state, with the model's feedback about the best
  /// points and a `fraction` of its feedforward step. No input changes by more than `most` of its
  /// scale.
  DRMPC_STAGE void roll_out(int count, double fraction, double most) const {
    const LqStages& lq = memory.lq;
    copy(team, state, ocp.states, memory.trial);
    for (int k = 0; k <= count; ++k) {
      const double* base = memory.best + k * lq.width;
      double* point = memory.trial + k * lq.width;
      once(team, [&] {
        for (int j = ocp.states; j < lq.width; ++j) point[j] = 0;
        for (int j = ocp.states; j < ocp.states + user.inputs; ++j) {
          const double* form = lq.cost_of(k) + j * lq.side;
          double change = 0;
          for (int i = 0; most > 0 && i <= j; ++i)
            change -=
                (i < j ? form[i] * (point[i] - base[i]) : fraction * form[lq.width]) / form[j];
          const double reach = most * ocp.scales[j];
          change = magnitude(change) < kInfinity ? greater(-reach, lesser(reach, change)) : 0;
          point[j] = user.limits[j - ocp.states].clamp(base[j] + change, point);
        }
      });
      if (k < count) model.advance(point, point + lq.width);
    }
  }

  /// The trial becomes the `count` steps of the LQR along the best points.
  DRMPC_STAGE void follow_best(int count, double most) const {
    const bool has_model = make_model();
    if (has_model) solve_model();
    roll_out(count, 0, has_model ? most : 0);
  }

  /// The trial becomes the `count` steps of the LQR along the plan.
  DRMPC_STAGE void follow_plan(int count, double most) const {
    const int width = ocp.width();
    for_each(team, (steps + 1) * width, [&](int entry) {
      const int i = entry % width;
      memory.best[entry] = i < ocp.states + user.inputs ? planned(entry / width)[i] : 0;
    });
    follow_best(count, most);
  }

  DRMPC_STAGE double cost_of(const double* points) const {
    double sum = 0;
    const auto add = [&](int /*entry*/, double gap, double weight) { sum += weight * gap * gap; };
    for (int k = 0; k <= steps; ++k) {
      for_terms(points + k * ocp.width(), k, add);
      for_changes(points + k * ocp.width(), k, add);
    }
    return sum;
  }
};

}  // namespace drmpc
