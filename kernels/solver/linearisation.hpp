// The dynamics to first order, and the cost to second, at each stage of a guess p_k = (x_k, u_k):
//
//   F_k = [f_x  f_u  f(p_k) - x_{k+1}],   C_k = [H/2  l_p/2; l_p'/2  l(p_k)],   in the changes from
//   p_k.
//
// A guess need not follow the dynamics; its defects are part of the model, as in multiple shooting
// (Bock and Plitt, 1984).
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/qp/riccati.hpp"

namespace drmpc {

template <Team T>
struct Linearisation {
  Evaluator<T> model;
  const LqStages& lq;
  LaneArray<T> secant;  ///< [width]
  const Ocp& ocp = model.ocp;
  T team{};

  /// Writes lane values of a run of stages into each stage's matrix, `step` apart. `start` is where
  /// the first goes, for the first of the run.
  DRMPC_KERNEL void scatter(int first, int count, LaneArray<T> values, double* start,
                            int step) const {
    for_each(team, lesser(ocp.horizon - first, T::width), [&](int lane) {
      double* matrix = start + lane * (lq.width + 1) * lq.side;
      for (int i = 0; i < count; ++i) matrix[i * step] = values.data[i * T::width + lane];
    });
  }

  /// Returns false at a NaN.
  DRMPC_STAGE bool linearise_dynamics(const double* guess) const {
    const Path to{guess + lq.width, lq.width, ocp.horizon};
    for (int first = 0; first < ocp.horizon; first += T::width) {
      const LaneArray<T> outputs = run(ocp.formula_dynamics.jacobian,
                                       model.load_points({guess, lq.width, ocp.horizon}, first));
      const LaneArray<T> next = outputs.from(lq.width * ocp.states);
      for (int i = 0; i < ocp.states; ++i) next.set(i, next[i] - to.load(team, first, i));
      if (!all_finite(team, outputs, (lq.width + 1) * ocp.states)) return false;
      for (int j = 0; j <= lq.width; ++j)
        scatter(first, ocp.states, outputs.from(j * ocp.states), lq.dynamics_of(first) + j,
                lq.side);
    }
    return true;
  }

  /// Curvature that varies is a secant of the exact gradient, over a span that reaches past the
  /// target: that sees the kink of a norm, where the Hessian would show nothing. Returns false at a
  /// NaN.
  DRMPC_STAGE bool approximate_cost(const double* guess) const {
    const Program& gradient = ocp.formula_cost.gradient;
    const double* curvature = ocp.formula_cost.curvature;
    const int width = lq.width;
    for (int first = 0; first < ocp.horizon; first += T::width) {
      const LaneArray<T> point = model.load_points({guess, width, ocp.horizon}, first);
      const LaneArray<T> outputs = run(gradient, point);
      if (!all_finite(team, outputs, width + 1)) return false;
      for (int i = 0; i < width; ++i) outputs.set(i, outputs[i] * 0.5);
      scatter(first, width + 1, outputs, lq.cost_of(first) + width * lq.side, 1);
      scatter(first, width, outputs, lq.cost_of(first) + width, lq.side);
      for (int j = 0; curvature == nullptr && j < width; ++j) {
        const Real<T> here = point[j];
        const Real<T> span =
            mul_add(magnitude(here - ocp.cost.origin[j]), 1.001, kTinyMove * ocp.scales[j]);
        point.set(j, here + span);
        run(gradient, point);
        for (int i = 0; i < width; ++i) secant.set(i, outputs[i]);
        point.set(j, here - span);
        run(gradient, point);
        point.set(j, here);
        for (int i = 0; i < width; ++i) {
          const Real<T> value = (secant[i] - outputs[i]) / (span * 4.0);
          secant.set(i, select(magnitude(value) < kInfinity, value, 0.0));
        }
        scatter(first, width, secant, lq.cost_of(first) + j * lq.side, 1);
      }
    }
    for (int k = 0; curvature != nullptr && k < ocp.horizon; ++k) {
      for (int j = 0; j < width; ++j)
        copy(team, curvature + j * width, width, lq.cost_of(k) + j * lq.side);
    }
    return true;
  }

  /// Makes each stage's cost symmetric and convex, charges `damping` for a move of one scale, as
  /// Levenberg and Marquardt do, and runs Riccati's recursion. Returns the model's least cost.
  DRMPC_STAGE double regularise_and_solve(double damping) const {
    const int side = lq.side;
    const auto charge = [&](int i) { return damping / (ocp.scales[i] * ocp.scales[i]); };
    for (int k = ocp.horizon - 1; k >= 0; --k) {
      double* cost = lq.cost_of(k);
      for_each(team, lq.width,
               [&](int i) { cost[i * side + i] = magnitude(cost[i * side + i]) + charge(i); });
      for_each(team, lq.width, [&](int i) {
        for (int j = 0; j < i; ++j) {
          const double mean = (cost[i * side + j] + cost[j * side + i]) / 2;
          const double most = mean == 0 ? 0 : square_root(cost[i * side + i] * cost[j * side + j]);
          cost[i * side + j] = cost[j * side + i] = greater(-most, lesser(most, mean));
        }
      });
      riccati_step(team, lq, k, ocp.horizon, charge);
    }
    return lq.costs[lq.width * side + lq.width];
  }
};

}  // namespace drmpc
