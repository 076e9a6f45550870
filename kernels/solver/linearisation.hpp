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
  double* output_rows;  ///< [stage][output][side]: like F_k, but each ends with its value.
  const Ocp& ocp = model.ocp;
  T team{};

  /// Writes lane values of a run of stages into each stage's matrix, `step` apart. `start` is where
  /// the first goes, for the first of the run.
  DRMPC_KERNEL void scatter(int first, int count, LaneArray<T> values, double* start, int step,
                            int rows = 0) const {
    for_each(team, lesser(ocp.horizon - first, T::width), [&](int lane) {
      double* matrix = start + lane * (rows > 0 ? rows : lq.width + 1) * lq.side;
      for (int i = 0; i < count; ++i) matrix[i * step] = values.data[i * T::width + lane];
    });
  }

  /// An output that the verifier would pass counts as within its limits. It may be beyond the
  /// inputs' reach, and would then make the model infeasible.
  DRMPC_KERNEL void forgive_outputs(LaneArray<T> values) const {
    const Condensed& limits = ocp.condensed;
    for (int i = 0, row = ocp.inputs - ocp.outputs; i < ocp.outputs; ++i, ++row) {
      const Real<T> within = greater(limits.low[row], lesser(limits.high[row], values[i]));
      const Mask<T> passes = magnitude(within - values[i]) <= kMotionTolerance * limits.rounding;
      values.set(i, select(passes, within, values[i]));
    }
  }

  /// Returns false at a NaN.
  DRMPC_STAGE bool linearise_dynamics(const double* guess) const {
    const Path to{guess + lq.width, lq.width, ocp.horizon};
    for (int first = 0; first < ocp.horizon; first += T::width) {
      const LaneArray<T> outputs = run(ocp.formula_dynamics.jacobian,
                                       model.load_points({guess, lq.width, ocp.horizon}, first));
      const LaneArray<T> next = outputs.from(lq.width * ocp.results());
      for (int i = 0; i < ocp.states; ++i) next.set(i, next[i] - to.load(team, first, i));
      if (!all_finite(team, outputs, (lq.width + 1) * ocp.results())) return false;
      forgive_outputs(next.from(ocp.states));
      for (int j = 0; j <= lq.width; ++j) {
        const LaneArray<T> column = outputs.from(j * ocp.results());
        scatter(first, ocp.states, column, lq.dynamics_of(first) + j, lq.side);
        if (ocp.outputs == 0) continue;
        scatter(first, ocp.outputs, column.from(ocp.states),
                output_rows + first * ocp.outputs * lq.side + j, lq.side, ocp.outputs);
      }
    }
    return true;
  }

  /// Curvature that varies is a secant of the exact gradient, over a span that reaches past the
  /// target: that sees the kink of a norm, where the Hessian would show nothing. Returns false at a
  /// NaN.
  DRMPC_STAGE bool approximate_cost(const double* guess) const {
    const Program& gradient = ocp.formula_cost.gradient;
    const double* curvature = ocp.formula_cost.curvature;
    const Program& pieced = ocp.formula_cost.pieced_curvature;
    const int width = lq.width;
    for (int first = 0; first < ocp.horizon; first += T::width) {
      const LaneArray<T> point = model.load_points({guess, width, ocp.horizon}, first);
      const LaneArray<T> outputs = run(gradient, point);
      if (!all_finite(team, outputs, width + 1)) return false;
      for (int i = 0; i < width; ++i) outputs.set(i, outputs[i] * 0.5);
      scatter(first, width + 1, outputs, lq.cost_of(first) + width * lq.side, 1);
      scatter(first, width, outputs, lq.cost_of(first) + width, lq.side);
      if (pieced.length > 0) run(pieced, point);
      for (int j = 0; curvature == nullptr && j < width; ++j) {
        double* row = lq.cost_of(first) + j * lq.side;
        if (pieced.length > 0 || ocp.formula_cost.slopes[j] == 0) {
          for (int i = 0; i < width; ++i)
            secant.set(i, pieced.length > 0 ? outputs[j * width + i] : Real<T>(0.0));
          scatter(first, width, secant, row, 1);
          continue;
        }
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
        scatter(first, width, secant, row, 1);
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
