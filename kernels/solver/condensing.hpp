// Condenses the linear-quadratic model around a guess: what the host does once for a linear problem
// (see ocp/condensed.hpp), done here at every linearisation. With the forms v of Riccati's
// recursion,
//
//   (rows, x_K) = origin + factor v,   of cost  least + |v|^2,
//
// and Gram and Schmidt's process splits v into the terms d, which move x_K, and the rest, z.
#pragma once

#include "kernels/ocp/plan.hpp"
#include "kernels/solver/linearisation.hpp"

namespace drmpc {

/// The arrays of one condensed model. Columns are extended vectors.
struct LocalModel {
  double* origin;
  double* factor;         ///< A column for each input of the plan.
  double* from_terminal;  ///< A column for each state.
  double* gram;           ///< A column for each row.
  double* pivots;         ///< [term][state]: the triangular map from the terms to the last state.
  double* free_end;       ///< The last state where all terms are 0.
  double* spread;

  /// Term `i` of a terminal state, from that entry of its gap from `free_end`, and its earlier
  /// terms.
  template <class Value, class Array>
  DRMPC_KERNEL Value term(int states, int i, Value gap, Array terms) const {
    for (int j = 0; j < i; ++j) gap = gap - terms[j] * pivots[j * states + i];
    return gap / pivots[i * states + i];
  }
};

inline LocalModel carve_local_model(const Ocp& ocp, Carver& memory) {
  const int size = ocp.condensed.size;
  return {memory.take(size),
          memory.take(ocp.horizon * ocp.inputs, size),
          memory.take(ocp.states, size),
          memory.take(ocp.condensed.rows, size),
          memory.take(ocp.states, ocp.states),
          memory.take(ocp.states),
          memory.take(ocp.horizon)};
}

struct CondensingMemory {
  LqStages lq;
  double* secant;
  double* output_rows;
  double* responses;  ///< [stage][entry of its point][v, then the constant]
  SparseSum sum;
};

inline CondensingMemory carve_condensing(const Ocp& ocp, Carver& memory) {
  const int variables = ocp.horizon * ocp.inputs;
  return {carve_lq_stages(ocp.states, ocp.width(), ocp.horizon, ocp.lanes, memory),
          memory.take(ocp.width(), ocp.lanes),
          memory.take(ocp.horizon * ocp.outputs, ocp.padded(ocp.width() + 1)),
          memory.take((ocp.horizon + 1) * ocp.width(), ocp.padded(variables + 1)),
          carve_sparse_sum(variables + ocp.width(), memory)};
}

/// The price of moving one entry of a plan by its scale, at the lightest damping.
DRMPC_INLINE double least_damping(const Ocp& ocp, const Plan& plan) {
  if (ocp.formula_cost.step_price > 0) return kLightPrice * ocp.formula_cost.step_price;
  const double sloped = kSlopeDamping * ocp.cost_scale / (plan.step + plan.length);
  return plan.caution *
         (kLeastDamping * magnitude(plan.cost()) / plan.length + sloped + 1e-3 * plan.negligible);
}

template <Team T>
struct Condenser {
  Evaluator<T> evaluator;
  const CondensingMemory& memory;
  const LocalModel& model;  ///< What it writes.
  const Ocp& ocp = evaluator.ocp;
  int states = ocp.states;
  int variables = ocp.horizon * ocp.inputs;
  int rows = ocp.horizon * ocp.width() - states;
  /// Of an extended vector. Until it is eliminated, the last state follows the rows.
  int size = ocp.padded(rows + states + variables);
  T team{};

  /// Rolls the model forward with a lane for each v, and writes the rows' response to each as a
  /// column of the factor, and the rows at v = 0 to the origin.
  DRMPC_STAGE void roll_out_responses(const double* guess) const {
    const LqStages& lq = memory.lq;
    const std::ptrdiff_t stride = ocp.padded(variables + 1);
    const auto unit = [](int at, double value) {
      return [=](int first) {
        return select(lane_index(T{}, first) == static_cast<double>(at), value, 0.0);
      };
    };
    for_each(team, states * static_cast<int>(stride), [&](int i) { memory.responses[i] = 0; });
    for (int k = 0; k < ocp.horizon; ++k) {
      double* point = memory.responses + k * stride * lq.width;
      const Columns entries{point, static_cast<int>(stride)};
      const int chosen = lq.width - ocp.outputs;
      for (int j = states; j < chosen; ++j) {
        const double* form = lq.cost_of(k) + j * lq.side;
        for_each(team, j, [&](int i) { memory.sum.weights[i] = -form[i] / form[j]; });
        const auto own = unit(k * ocp.inputs + j - states, 1 / form[j]);
        const auto constant = unit(variables, -form[lq.width] / form[j]);
        const auto base = [&](int first) { return own(first) + constant(first); };
        combine(team, entries, memory.sum.weights, j, base, point + j * stride);
      }
      // The outputs lie just before the next state.
      for (int i = -ocp.outputs; i < states; ++i) {
        const double* row = i < 0 ? memory.output_rows + ((k + 1) * ocp.outputs + i) * lq.side
                                  : lq.dynamics_of(k) + i * lq.side;
        const auto effect = [&](int j) { return row[j]; };
        const double change = row[lq.width] - (i < 0 ? guess[(k + 1) * lq.width + i] : 0);
        memory.sum(team, entries, chosen, effect, unit(variables, change),
                   point + (lq.width + i) * stride);
      }
    }
    for_each(team, size, [&](int row) {
      const bool used = row < rows + states;
      const double* response = memory.responses + (used ? states + row : 0) * stride;
      for (std::ptrdiff_t v = 0; v < variables; ++v) model.factor[v * size + row] = response[v];
      model.origin[row] = used ? guess[states + row] + response[variables] : 0;
    });
  }

  /// Writes N times its own row `row`, which is that column of N N'. It returns as a SparseSum
  /// does.
  DRMPC_KERNEL int gram_column(int row, double* column) const {
    const Columns columns{model.factor, size};
    return memory.sum(
        team, columns, variables, [&](int v) { return columns[v][row]; }, Zero<T>{}, column);
  }

  /// Takes the directions that move the last state out of the factor, one state at a time, and
  /// makes them `from_terminal`. Returns how many there are. A state that the model cannot move
  /// gets a huge term instead, so that only terminal states which already match can beat the
  /// `incumbent`'s cost.
  DRMPC_STAGE int eliminate_last_state(double damping, double incumbent) const {
    int rank = 0;
    for (int i = 0; i < states; ++i) {
      const int row = rows + i;
      double* column = model.from_terminal + i * size;
      const int used = gram_column(row, column);
      const double variance = column[row];
      double whole = variance;
      for (int j = 0; j < i; ++j)
        whole += model.pivots[j * states + i] * model.pivots[j * states + i];
      const double scale = ocp.scales[i];
      const bool movable =
          variance > kFixedState * whole && variance * damping > kTiny * scale * scale;
      for (int k = 0; movable && k < used; ++k)
        add_scaled(team, size, -memory.sum.weights[k] / variance, column,
                   model.factor + memory.sum.picked[k] * size);
      const double root = square_root(variance);
      for_each(team, size, [&](int r) {
        const double entry = movable ? column[r] / root : 0;
        if (r >= rows && r < rows + states)
          model.pivots[i * states + r - rows] =
              r == row && !movable ? kTinyMove * scale / square_root(incumbent) : entry;
        column[r] = r < rows ? entry : 0;
      });
      rank += movable ? 1 : 0;
    }
    return rank;
  }

  /// Fills in what the QP solver and the search need. The limits and the bank of z's serve any
  /// model.
  DRMPC_STAGE void finish(int rank, Condensed& condensed) const {
    const Columns from_terminal{model.from_terminal, size};
    for_each(team, states, [&](int i) {
      model.free_end[i] = model.origin[rows + i];
      model.origin[rows + i] = 0;
      for (int v = 0; v < variables; ++v) model.factor[v * size + rows + i] = 0;
    });
    for (int row = 0; row < rows; ++row) {
      double* column = model.gram + std::ptrdiff_t{row} * size;
      gram_column(row, column);
      double fixed = 0;
      for (int i = 0; i < states; ++i) fixed += from_terminal[i][row] * from_terminal[i][row];
      if (column[row] <= kFixedRow * fixed) for_each(team, rows, [&](int r) { column[r] = 0; });
      for_each(team, states, [&](int i) { column[rows + i] = from_terminal[i][row]; });
    }
    condensed.rows = rows;
    condensed.freedom = variables - ocp.horizon * ocp.outputs - rank;
    condensed.size = size;
    condensed.origin = model.origin;
    condensed.from_terminal = from_terminal;
    condensed.gram = {model.gram, size};
    condensed.factor = {model.factor, size};
    condensed.spread = model.spread;
    for_each(team, ocp.stages(), [&](int k) {
      double trace = 0;
      for (int c = 0; c < ocp.constraint.read_count; ++c) {
        if (const int row = ocp.read_row(k + 1, c); row >= 0) trace += condensed.gram[row][row];
      }
      model.spread[k] = square_root(trace);
    });
  }

  /// Makes `condensed` the model around `guess`, whose `horizon + 1` points begin at the current
  /// state, and returns the model's least cost with no terminal state; NaN if it has none.
  DRMPC_STAGE double condense(const double* guess, double damping, double incumbent,
                              Condensed& condensed) const {
    assert(ocp.nonlinear && !(damping < 0));
    const Linearisation<T> stages{evaluator, memory.lq, {memory.secant}, memory.output_rows};
    if (!stages.linearise_dynamics(guess) || !stages.approximate_cost(guess)) return kNan;
    const double least = stages.regularise_and_solve(damping);
    roll_out_responses(guess);
    finish(eliminate_last_state(damping, ocp.size_of(incumbent)), condensed);
    return least;
  }
};

}  // namespace drmpc
