// The linear-quadratic model of a nonlinear problem around a guess: what the host does once for a
// linear problem (see condensed.hpp), done here at every linearisation.
#pragma once

#include "kernels/planner/expansion.hpp"

namespace drmpc {

/// Makes a stage's cost symmetric and convex, and charges `damping` for a move of one scale.
template <Team T>
DRMPC_KERNEL void regularise(T team, const ProblemView& problem, const LocalShape& shape,
                             double damping, double* cost) {
  const int side = shape.side;
  for_each(team, shape.width, [&](int i) {
    cost[i * side + i] =
        magnitude(cost[i * side + i]) + damping / (problem.scales[i] * problem.scales[i]);
  });
  for_each(team, shape.width, [&](int i) {
    for (int j = 0; j < i; ++j) {
      const double mean = (cost[i * side + j] + cost[j * side + i]) / 2;
      const double most = mean == 0 ? 0 : square_root(cost[i * side + i] * cost[j * side + j]);
      cost[i * side + j] = cost[j * side + i] = greater(-most, lesser(most, mean));
    }
  });
}

/// Adds F' P F to stage k's cost. F is its dynamics with a row for the constant, and P is the value
/// that the recursion has left in the next stage's cost.
template <Team T>
DRMPC_KERNEL void add_next_value(T team, const Workspace& work, const LocalShape& shape, int k) {
  const int states = shape.states;
  const int width = shape.width;
  const int side = shape.side;
  double* cost = work.local.cost + k * shape.stage_size();
  const double* value = cost + shape.stage_size();
  double* dynamics = work.local.dynamics + k * shape.stage_size();
  for_each(team, side, [&](int j) { dynamics[states * side + j] = j == width ? 1 : 0; });
  for (int i = 0; i <= states; ++i) {
    const double* row = value + (i < states ? i : width) * side;
    combine_sparse(
        team, work, {dynamics, side}, states + 1,
        [&](int j) { return row[j < states ? j : width]; }, Zero<T>{},
        work.local.product + i * side);
  }
  for (int i = 0; i <= width; ++i) {
    combine_sparse(
        team, work, {work.local.product, side}, states + 1,
        [&](int j) { return dynamics[j * side + i]; }, Stored<T>{cost + i * side}, cost + i * side);
  }
}

/// Riccati's recursion. It leaves in each input's row of its stage's cost the linear form v whose
/// square that input costs, and returns the model's cost where every v is 0.
template <Team T>
DRMPC_STAGE double complete_squares(T team, const Planning& planning, const LocalShape& shape,
                                    double damping) {
  const Workspace& work = planning.work;
  const int states = shape.states;
  const int width = shape.width;
  const int side = shape.side;
  for (int k = shape.horizon - 1; k >= 0; --k) {
    double* cost = work.local.cost + k * shape.stage_size();
    regularise(team, planning.problem, shape, damping, cost);
    if (k + 1 < shape.horizon) add_next_value(team, work, shape, k);
    for (int j = width - 1; j >= states; --j) {
      double* form = cost + j * side;
      const double scale = planning.problem.scales[j];
      const double root = square_root(greater(magnitude(form[j]), damping / (scale * scale)));
      for_each(team, width + 1, [&](int i) { form[i] = i == j ? root : form[i] / root; });
      for (int i = 0; i <= width; ++i) {
        if ((i < j || i == width) && form[i] != 0)
          add_scaled(team, side, -form[i], form, cost + i * side);
      }
    }
  }
  return work.local.cost[width * side + width];
}

/// Rolls the model forward with a lane for each v, and writes the rows' response to each as a
/// column of `model.factor`, and the rows at v = 0 to `model.origin`.
template <Team T>
DRMPC_STAGE void roll_out_responses(T team, const Planning& planning, const LocalShape& shape,
                                    const double* guess, const LocalModel& model) {
  const Workspace& work = planning.work;
  const int states = shape.states;
  const int width = shape.width;
  const int stride = planning.problem.padded(shape.variables + 1);
  double* responses = work.local.responses;  // [point's entry][v, then the constant]
  const auto unit = [&](int at, double value) {
    return [=](int first) {
      return select(lane_index(team, first) == static_cast<double>(at), value, 0.0);
    };
  };
  for_each(team, states * stride, [&](int i) { responses[i] = 0; });
  for (int k = 0; k < shape.horizon; ++k) {
    double* point = responses + static_cast<std::ptrdiff_t>(k) * width * stride;
    for (int j = states; j < width; ++j) {
      const double* form = work.local.cost + k * shape.stage_size() + j * shape.side;
      for_each(team, j, [&](int i) { work.factors[i] = -form[i] / form[j]; });
      const auto own = unit(k * (width - states) + j - states, 1 / form[j]);
      const auto constant = unit(shape.variables, -form[width] / form[j]);
      combine(
          team, Columns{point, stride}, work.factors, j,
          [&](int first) { return own(first) + constant(first); }, point + j * stride);
    }
    for (int i = 0; i < states; ++i) {
      const double* row = work.local.dynamics + k * shape.stage_size() + i * shape.side;
      combine_sparse(
          team, work, {point, stride}, width, [&](int j) { return row[j]; },
          unit(shape.variables, row[width]), point + (width + i) * stride);
    }
  }
  for_each(team, shape.size, [&](int row) {
    const bool used = row < shape.rows + states;
    const double* response =
        responses + static_cast<std::ptrdiff_t>(used ? states + row : 0) * stride;
    for (std::ptrdiff_t v = 0; v < shape.variables; ++v)
      model.factor[v * shape.size + row] = response[v];
    model.origin[row] = used ? guess[states + row] + response[shape.variables] : 0;
  });
}

/// Writes N times its own row `row`, which is that column of N N'. See `combine_sparse`.
template <Team T>
DRMPC_KERNEL int gram_column(T team, const Workspace& work, const LocalShape& shape,
                             const double* factor, int row, double* column) {
  const Columns columns{factor, shape.size};
  return combine_sparse(
      team, work, columns, shape.variables, [&](int v) { return columns[v][row]; }, Zero<T>{},
      column);
}

/// Takes the directions that move the last state out of the factor, one state at a time, and makes
/// them `from_terminal`. Returns how many there are. A state that the model cannot move gets a huge
/// term instead, so that only safe states which already match are worth trying.
template <Team T>
DRMPC_STAGE int eliminate_last_state(T team, const Planning& planning, const LocalShape& shape,
                                     double damping, const LocalModel& model) {
  const Workspace& work = planning.work;
  int rank = 0;
  for (int i = 0; i < shape.states; ++i) {
    const int row = shape.rows + i;
    double* column = model.from_terminal + i * shape.size;
    const int used = gram_column(team, work, shape, model.factor, row, column);
    const double variance = column[row];
    double whole = variance;
    for (int j = 0; j < i; ++j)
      whole += model.pivots[j * shape.states + i] * model.pivots[j * shape.states + i];
    const double scale = planning.problem.scales[i];
    const bool movable = variance > 1e-14 * whole && variance * damping > 1e-30 * scale * scale;
    for (int k = 0; movable && k < used; ++k) {
      add_scaled(team, shape.size, -work.factors[k] / variance, column,
                 model.factor + work.picked[k] * shape.size);
    }
    const double root = square_root(variance);
    for_each(team, shape.size, [&](int r) {
      const double entry = movable ? column[r] / root : 0;
      const bool is_last_state = r >= shape.rows && r < shape.rows + shape.states;
      if (is_last_state)
        model.pivots[i * shape.states + r - shape.rows] =
            r == row && !movable ? 1e-6 * scale / square_root(planning.plan.cost()) : entry;
      column[r] = r < shape.rows ? entry : 0;
    });
    rank += movable ? 1 : 0;
  }
  return rank;
}

/// Fills in what the solver and the search need, and returns the view of it.
template <Team T>
DRMPC_STAGE Condensed finish_model(T team, const Planning& planning, const LocalShape& shape,
                                   int rank, const LocalModel& model) {
  const ProblemView& problem = planning.problem;
  const int states = shape.states;
  const int rows = shape.rows;
  for_each(team, states, [&](int i) {
    model.coasting[i] = model.origin[rows + i];
    model.origin[rows + i] = 0;
    for (int v = 0; v < shape.variables; ++v) model.factor[v * shape.size + rows + i] = 0;
  });
  for (std::ptrdiff_t row = 0; row < rows; ++row) {
    double* column = model.gram + row * shape.size;
    gram_column(team, planning.work, shape, model.factor, row, column);
    const double variance = column[row];
    double fixed = 0;
    for (int i = 0; i < states; ++i)
      fixed +=
          model.from_terminal[i * shape.size + row] * model.from_terminal[i * shape.size + row];
    // What is left of a row that the two ends fix is rounding.
    if (variance <= 1e-24 * fixed) for_each(team, rows, [&](int r) { column[r] = 0; });
    for_each(team, states,
             [&](int i) { column[rows + i] = model.from_terminal[i * shape.size + row]; });
  }
  for_each(team, shape.horizon - 1, [&](int k) {
    double trace = 0;
    for (int c = 0; c < problem.constraint.read_count; ++c) {
      const std::ptrdiff_t row = problem.state_row(k + 1) + problem.constraint.reads[c];
      trace += model.gram[row * shape.size + row];
    }
    model.spread[k] = square_root(trace);
  });

  Condensed condensed = problem.condensed;  // The limits and the bank of z's serve any model.
  condensed.rows = rows;
  condensed.freedom = shape.variables - rank;
  condensed.size = shape.size;
  condensed.origin = model.origin;
  condensed.from_terminal = {model.from_terminal, shape.size};
  condensed.gram = {model.gram, shape.size};
  condensed.factor = {model.factor, shape.size};
  condensed.spread = model.spread;
  return condensed;
}

/// Sets `local.condensed` to the model around `guess`, whose `local.horizon + 1` points begin at
/// the current state, and returns the model's least cost with no terminal state; NaN if it has
/// none. `planning` must refer to `local`.
template <Team T>
DRMPC_STAGE double build_model(T team, const Planning& planning, const double* guess,
                               double damping, const LocalModel& model, ProblemView& local) {
  const LocalShape shape(local);
  if (!linearise_dynamics(team, planning, shape, guess) ||
      !approximate_cost(team, planning, shape, guess)) {
    return kNan;
  }
  const double least = complete_squares(team, planning, shape, damping);
  roll_out_responses(team, planning, shape, guess, model);
  const int rank = eliminate_last_state(team, planning, shape, damping, model);
  local.condensed = finish_model(team, planning, shape, rank, model);
  return least;
}

/// Turns the gap from where the model coasts to a terminal state, `gap(i)`, into that state's
/// terms.
template <class Value, class Gap, class Terms>
DRMPC_KERNEL void to_local_terms(const LocalModel& model, int states, Gap gap, Terms terms) {
  for (int i = 0; i < states; ++i) {
    Value rest = gap(i);
    for (int j = 0; j < i; ++j) rest = rest - terms[j] * model.pivots[j * states + i];
    terms.set(i, rest / model.pivots[i * states + i]);
  }
}

}  // namespace drmpc
