// The dynamics to first order, and the cost to second, at each stage of a guess.
//
// A guess need not follow the dynamics; its defects are part of the expansion. Matrices have a row
// and a column for each state, each input, and a constant 1 that carries the affine terms.
#pragma once

#include "kernels/planner/plan.hpp"

namespace drmpc {

/// Sizes of the model for one horizon.
struct LocalShape {
  int states;
  int width;
  int side;  ///< Of a stage's matrices: width + 1, padded.
  int horizon;
  int variables;  ///< The inputs of all stages.
  int rows;
  int size;  ///< Of an extended vector. Until it is eliminated, the last state follows the rows.

  DRMPC_INLINE explicit LocalShape(const ProblemView& problem)
      : states(problem.states),
        width(problem.width()),
        side(problem.padded(width + 1)),
        horizon(problem.horizon),
        variables(horizon * problem.inputs),
        rows(horizon * width - states),
        size(problem.padded(rows + states + variables)) {}

  DRMPC_INLINE std::ptrdiff_t stage_size() const { return (width + 1) * side; }
};

/// Writes lane values of a run of stages to entry `offset` of each stage's matrix.
template <Team T>
DRMPC_KERNEL void scatter_stages(T team, const LocalShape& shape, int first, int count,
                                 LaneArray<T> values, double* matrices, int offset, int step) {
  for_each(team, lesser(shape.horizon - first, T::width), [&](int lane) {
    double* matrix = matrices + (first + lane) * shape.stage_size() + offset;
    for (int i = 0; i < count; ++i) matrix[i * step] = values.data[i * T::width + lane];
  });
}

/// Stage k's matrix gets the row [A B defect] for each next state. Returns false at a NaN.
template <Team T>
DRMPC_STAGE bool linearise_dynamics(T team, const Planning& planning, const LocalShape& shape,
                                    const double* guess) {
  const Workspace& work = planning.work;
  const Path from{guess, shape.width, shape.horizon};
  const Path to{guess + shape.width, shape.width, shape.horizon};
  for (int first = 0; first < shape.horizon; first += T::width) {
    const LaneArray<T> outputs =
        run(planning.problem.formula_dynamics.jacobian, load_points(team, from, first, work));
    const LaneArray<T> next = outputs.from(shape.width * shape.states);
    for (int i = 0; i < shape.states; ++i) next.set(i, next[i] - to.load(team, first, i));
    if (!all_finite(team, outputs, (shape.width + 1) * shape.states)) return false;
    for (int j = 0; j <= shape.width; ++j) {
      scatter_stages(team, shape, first, shape.states, outputs.from(j * shape.states),
                     work.local.dynamics, j, shape.side);
    }
  }
  return true;
}

/// Stage k's matrix gets the quadratic form of its cost. Curvature that varies is a secant of the
/// exact gradient, over a span that reaches past the target: that sees the kink of a norm, where
/// the Hessian would show nothing. Returns false at a NaN.
template <Team T>
DRMPC_STAGE bool approximate_cost(T team, const Planning& planning, const LocalShape& shape,
                                  const double* guess) {
  const ProblemView& problem = planning.problem;
  const Program& gradient = problem.formula_cost.gradient;
  const double* curvature = problem.formula_cost.curvature;
  const LaneArray<T> secant{planning.work.gradient};
  double* matrices = planning.work.local.cost;
  const int width = shape.width;
  for (int first = 0; first < shape.horizon; first += T::width) {
    const LaneArray<T> point =
        load_points(team, {guess, width, shape.horizon}, first, planning.work);
    const LaneArray<T> outputs = run(gradient, point);
    if (!all_finite(team, outputs, width + 1)) return false;
    for (int i = 0; i < width; ++i) outputs.set(i, outputs[i] * 0.5);
    scatter_stages(team, shape, first, width + 1, outputs, matrices, width * shape.side, 1);
    scatter_stages(team, shape, first, width, outputs, matrices, width, shape.side);
    for (int j = 0; curvature == nullptr && j < width; ++j) {
      const Real<T> here = point[j];
      const Real<T> span =
          mul_add(magnitude(here - problem.cost.origin[j]), 1.001, 1e-6 * problem.scales[j]);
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
      scatter_stages(team, shape, first, width, secant, matrices, j * shape.side, 1);
    }
  }
  for (int k = 0; curvature != nullptr && k < shape.horizon; ++k) {
    for (int j = 0; j < width; ++j)
      copy(team, curvature + j * width, width, matrices + k * shape.stage_size() + j * shape.side);
  }
  return true;
}

}  // namespace drmpc
