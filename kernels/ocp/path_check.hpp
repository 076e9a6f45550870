// Checks of a path that was simulated on the model, and so needs no check of its dynamics.
#pragma once

#include "kernels/ocp/ports.hpp"

namespace drmpc {

/// Simulates `steps` steps from the first of `points`. `choose(point, t)` writes the user's inputs,
/// on one thread, and they are then clamped to their limits. The last point repeats the last input,
/// so that its outputs are known too.
template <Team T, class Choose>
DRMPC_KERNEL void simulate(const Evaluator<T>& model, const Interface& user, double* points,
                           int steps, Choose choose) {
  const Ocp& ocp = model.ocp;
  for (int t = 0; t <= steps; ++t) {
    double* point = points + t * ocp.width();
    once(model.team, [&] {
      if (t < steps) choose(point, t);
      for (int j = 0, i = ocp.states; j < ocp.inputs; ++j, ++i) {
        if (j >= user.inputs) {
          point[i] = 0;
        } else {
          point[i] = t < steps ? user.limits[j].clamp(point[i], point) : point[i - ocp.width()];
        }
      }
    });
    if (t < steps || ocp.outputs > 0) model.advance(point, point + ocp.width());
  }
}

/// Whether a path keeps the limits and the risk constraint. Its first state is given, and so is
/// not checked. NaN fails.
template <Team T>
DRMPC_STAGE bool keeps_constraints(const Evaluator<T>& model, const Interface& user, Path path) {
  const T team;
  const double slack = kMotionTolerance * model.ocp.condensed.rounding;
  Mask<T> is_within = team.lane() >= 0.0;
  for (int first = 0; first < path.count; first += T::width) {
    for (int i = 0; i < path.stride; ++i) {
      const Real<T> value = path.load(team, first + (i < model.ocp.states ? 1 : 0), i);
      is_within = is_within && (value >= user.low[i] - slack) && (value <= user.high[i] + slack);
    }
  }
  const int given = 1 - model.lead();
  const int count = path.count - given;
  return !team.any(!is_within) &&
         model.is_safe({path.points + given * path.stride, path.stride, count, path.time + given},
                       count);
}

/// The part of a path up to the first point after its start that ends the task. Its count is 0 if
/// there is no such point.
template <Team T>
DRMPC_STAGE Path until_arrival(const Evaluator<T>& model, const Task& task, Path path) {
  for (int t = 1; t < path.count; ++t) {
    if (arrival_at(model, task, path.points + t * path.stride, path.time + t) == Arrival::kArrived)
      return {path.points, path.stride, t + 1, path.time};
  }
  return {path.points, path.stride, 0, path.time};
}

/// The cost of a path's steps until it ends the task; infinite if it does not. `cost_to_go` is
/// scratch for each point.
template <Team T>
DRMPC_KERNEL double cost_to_arrive(const Evaluator<T>& model, const Task& task, Path path,
                                   double* cost_to_go) {
  const int steps = until_arrival(model, task, path).count - 1;
  if (steps < 0) return kInfinity;
  model.add_up_costs({path.points, path.stride, steps}, 0, cost_to_go);
  return cost_to_go[0];
}

}  // namespace drmpc
