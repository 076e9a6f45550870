// The dynamics to first order, and the cost to second, in the changes from each stage
// p_k = (x_k, u_k) of a guess:
//
//   F_k = [f_x  f_u  f(p_k) - x_{k+1}],   C_k = [H/2  l_p/2; l_p'/2  l(p_k)].
//
// A guess need not follow the dynamics; its defects are part of the model, as in multiple shooting
// (Bock and Plitt, 1984).
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/qp/riccati.hpp"

namespace drmpc {

/// What a local model charges for moving an entry by its scale.
struct Damping {
  double all;
  double bending = 0;  ///< A further charge, for the entries in which the dynamics are not linear.
};

/// Clamps each output that the verifier would accept to its limits. The inputs may be unable to
/// move such an output, and its tiny violation would then make the model infeasible.
template <Team T>
DRMPC_KERNEL void forgive_outputs(const Ocp& ocp, LaneArray<T> values) {
  const Condensed& limits = ocp.condensed;
  for (int i = 0, row = ocp.inputs - ocp.outputs; i < ocp.outputs; ++i, ++row) {
    const Real<T> within = greater(limits.low[row], lesser(limits.high[row], values[i]));
    const Mask<T> passes = magnitude(within - values[i]) <= kMotionTolerance * limits.rounding;
    values.set(i, select(passes, within, values[i]));
  }
}

template <Team T>
struct Linearisation {
  Evaluator<T> model;
  const LqStages& lq;
  double* secants;      ///< Lanes: [width]
  double* charges;      ///< [width]: the price of a unit move.
  double* output_rows;  ///< [stage][output][side]: like F_k, but each ends with its value.
  const Ocp& ocp = model.ocp;
  T team{};

  /// Writes each lane's `count` values into its stage's matrix, `step` apart. `start` is the place
  /// of the first value in the matrix of stage `first`.
  DRMPC_KERNEL void scatter(int first, int count, LaneArray<T> values, double* start,
                            int step) const {
    for_each(team, lesser(ocp.horizon - first, T::width), [&](int lane) {
      double* matrix = start + lane * (lq.width + 1) * lq.side;
      for (int i = 0; i < count; ++i) matrix[i * step] = values.of_lane(lane)[i * T::width];
    });
  }

  /// Linearises the dynamics at the first `stages` points of `guess`. Returns false at a NaN.
  DRMPC_STAGE bool linearise_dynamics(const double* guess, int stages) const {
    const Path to{guess + lq.width, lq.width, stages};
    const Path from{guess, lq.width, stages};
    return model.run_along(
        ocp.formula_dynamics.jacobian, from, [&](int first, LaneArray<T> outputs) {
          const LaneArray<T> next = outputs.from(lq.width * ocp.results());
          for (int i = 0; i < ocp.states; ++i) next.set(i, next[i] - to.load(team, first, i));
          if (!all_finite(team, outputs, (lq.width + 1) * ocp.results())) return false;
          forgive_outputs(ocp, next.from(ocp.states));
          const int columns = lq.width + 1;
          const std::ptrdiff_t step = ocp.results() * T::width;
          for_each(team, lesser(stages - first, T::width), [&](int lane) {
            for (int i = 0; i < ocp.results(); ++i) {
              const int k = first + lane;
              double* row = i < ocp.states
                                ? lq.dynamics_of(k) + i * lq.side
                                : output_rows + (k * ocp.outputs + i - ocp.states) * lq.side;
              const double* entries = outputs.from(i).of_lane(lane);
              for (int j = 0; j < columns; ++j) row[j] = entries[j * step];
            }
          });
          return true;
        });
  }

  /// Makes a stage's cost symmetric and convex, and adds the `charges`, as Levenberg and Marquardt
  /// do.
  DRMPC_STAGE void regularise(double* cost) const {
    const int side = lq.side;
    for_each(team, lq.width,
             [&](int i) { cost[i * side + i] = magnitude(cost[i * side + i]) + charges[i]; });
    for_each(team, lq.width, [&](int i) {
      for (int j = 0; j < i; ++j) {
        const double mean = (cost[i * side + j] + cost[j * side + i]) / 2;
        const double most = mean == 0 ? 0 : square_root(cost[i * side + i] * cost[j * side + j]);
        cost[i * side + j] = cost[j * side + i] = greater(-most, lesser(most, mean));
      }
    });
  }

  /// Finds row `j` of the cost's curvature at the model's `point`, as a secant of the exact
  /// gradient. The secant's span reaches past the target, so it sees the kink of a norm, where the
  /// Hessian would show nothing.
  DRMPC_STAGE void find_secant(int j) const {
    const LaneArray<T> secant{secants};
    const LaneArray<T> point = model.point();
    const Real<T> here = point[j];
    const Real<T> span =
        mul_add(magnitude(here - ocp.cost.origin[j]), 1.001, kTinyMove * ocp.scales[j]);
    point.set(j, here + span);
    const LaneArray<T> outputs = run(ocp.formula_cost.gradient, point);
    for (int i = 0; i < lq.width; ++i) secant.set(i, outputs[i]);
    point.set(j, here - span);
    run(ocp.formula_cost.gradient, point);
    point.set(j, here);
    for (int i = 0; i < lq.width; ++i) {
      const Real<T> value = (secant[i] - outputs[i]) / (span * 4.0);
      secant.set(i, select(magnitude(value) < kInfinity, value, 0.0));
    }
  }

  /// Writes the curvature for the run of stages that is loaded in the model's `point`.
  DRMPC_KERNEL void write_varying_curvature(int first) const {
    const LaneArray<T> secant{secants};
    const Program& pieced = ocp.formula_cost.pieced_curvature;
    const LaneArray<T> exact = run(pieced, model.point());
    for (int j = 0; j < lq.width; ++j) {
      for (int i = 0; i < lq.width; ++i)
        secant.set(i, pieced.length > 0 ? exact[j * lq.width + i] : Real<T>(0.0));
      if (pieced.length == 0 && ocp.formula_cost.derivatives[j] != 0) find_secant(j);
      scatter(first, lq.width, secant, lq.cost_of(first) + j * lq.side, 1);
    }
  }

  /// Returns false at a NaN.
  DRMPC_STAGE bool approximate_cost(const double* guess) const {
    const double* curvature = ocp.formula_cost.curvature;
    const int width = lq.width;
    if (curvature != nullptr) {
      for (int j = 0; j < width; ++j)
        copy(team, curvature + j * width, width, lq.costs + j * lq.side);
      regularise(lq.costs);
      for (int k = 1; k < ocp.horizon; ++k)
        copy_padded(team, lq.costs, width * lq.side, lq.cost_of(k));
    }
    for (int first = 0; first < ocp.horizon; first += T::width) {
      const LaneArray<T> outputs =
          run(ocp.formula_cost.gradient, model.load_points({guess, width, ocp.horizon}, first));
      if (!all_finite(team, outputs, width + 1)) return false;
      for (int i = 0; i < width; ++i) outputs.set(i, outputs[i] * 0.5);
      scatter(first, width + 1, outputs, lq.cost_of(first) + width * lq.side, 1);
      scatter(first, width, outputs, lq.cost_of(first) + width, lq.side);
      if (curvature == nullptr) write_varying_curvature(first);
    }
    for (int k = 0; curvature == nullptr && k < ocp.horizon; ++k) regularise(lq.cost_of(k));
    return true;
  }

  DRMPC_STAGE double solve_stages() const {
    for (int k = ocp.horizon - 1; k >= 0; --k)
      riccati_step(team, lq, k, ocp.horizon, [&](int i) { return charges[i]; });
    return lq.costs[lq.width * lq.side + lq.width];
  }

  /// Makes the model, and runs Riccati's recursion. Returns its least cost, or NaN.
  DRMPC_KERNEL double solve(const double* guess, Damping damping) const {
    for_each(team, lq.width, [&](int i) {
      charges[i] = (damping.all + damping.bending * ocp.formula_dynamics.bends[i]) /
                   (ocp.scales[i] * ocp.scales[i]);
    });
    return linearise_dynamics(guess, ocp.horizon) && approximate_cost(guess) ? solve_stages()
                                                                             : kNan;
  }
};

}  // namespace drmpc
