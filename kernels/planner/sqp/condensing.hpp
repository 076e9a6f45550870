// Condenses the linear-quadratic model around a guess, at every linearisation. The host does the
// same once for a linear problem; see ocp/condensed.hpp. With the forms v of Riccati's recursion,
//
//   (rows, x_K) = origin + factor v,   of cost  least + |v|^2,
//
// and Gram and Schmidt's process splits v into the terms d, which move x_K, and the rest, z. The
// factor is kept as its stages; see qp/sweeps.hpp.
#pragma once

#include "kernels/ocp/plan.hpp"
#include "kernels/planner/sqp/linearisation.hpp"

namespace drmpc {

/// The arrays of one condensed model. Columns are extended vectors.
struct LocalModel {
  StageMaps maps;
  double* origin;
  double* pivots;    ///< [term][state]: the triangular map from the terms to the last state.
  double* free_end;  ///< The last state where all terms are 0.

  /// Term `i` of a terminal state, given entry `i` of its gap from `free_end`, and its earlier
  /// terms.
  template <class Value, class Array>
  DRMPC_KERNEL Value term(int states, int i, Value gap, Array terms) const {
    for (int j = 0; j < i; ++j) gap = gap - terms[j] * pivots[j * states + i];
    return gap * (1 / pivots[i * states + i]);
  }
};

struct CondensingMemory {
  LqStages lq;
  double* secant;
  double* charges;
  double* output_rows;
};

inline CondensingMemory lay_out_condensing(const Ocp& ocp, Workspace& memory) {
  return {lay_out_lq_stages(ocp.states, ocp.width(), ocp.horizon, ocp.lanes, memory),
          memory.take(ocp.width(), ocp.lanes), memory.take(ocp.width()),
          memory.take(ocp.horizon * ocp.outputs, ocp.padded(ocp.width() + 1))};
}

inline LocalModel lay_out_local_model(const Ocp& ocp, const LqStages& lq, Workspace& memory) {
  const int size = ocp.condensed.size;
  return {lay_out_stage_maps(lq, ocp.outputs, ocp.horizon, size, memory),
          memory.take(size + lq.side), memory.take(ocp.states, ocp.states),
          memory.take(ocp.states)};
}

/// The price of moving one entry of a plan by its scale, at the lightest damping.
DRMPC_INLINE double least_damping(const Ocp& ocp, const Plan& plan) {
  if (ocp.formula_cost.step_price > 0) return kLightPrice * ocp.formula_cost.step_price;
  const double for_gradient = kGradientDamping * ocp.cost_scale / (plan.step + plan.length);
  return plan.damping_factor *
         (kLeastDamping * magnitude(plan.cost() - plan.cost_offset) / plan.length + for_gradient +
          1e-3 * plan.optimality_tolerance);
}

template <Team T>
struct Condenser {
  Evaluator<T> evaluator;
  const CondensingMemory& memory;
  const LocalModel& model;  ///< The output.
  const Ocp& ocp = evaluator.ocp;
  int states = ocp.states;
  int rows = ocp.horizon * ocp.width() - states;
  /// The size of an extended vector. Until it is eliminated, the last state follows the rows.
  int size = round_up(rows + states + ocp.horizon * (ocp.inputs - ocp.outputs), T::width);
  Sweeps<T> sweeps{model.maps, rows, size};
  T team{};

  /// Writes stage k's closed-loop map, from the forms of Riccati's recursion.
  DRMPC_STAGE void write_map(int k, const double* guess) const {
    const LqStages& lq = memory.lq;
    const int width = lq.width;
    const int chosen = sweeps.chosen;
    const int side = lq.side;
    double* map = model.maps.rows_of(k);
    // A row of the map is a `rest`, plus `scale` times a form of the stage's point.
    const auto kept_of = [&, own = states](const double* form, double scale, OneEntry<T> rest) {
      return [=](int first) {
        const Real<T> index = lane_index(T{}, first);
        const Mask<T> is_kept = (index < 1.0 * own) || (index == 1.0 * width);
        return where(is_kept, T::load(form + first) * scale) + rest(first);
      };
    };
    for (int j = states; j < chosen; ++j) {
      const double* form = lq.cost_of(k) + j * side;
      const double scale = -1 / form[j];
      const auto terms = [&](auto add) {
        for (int i = states; i < j; ++i) add(form[i] * scale, map + (i - states) * side);
      };
      stage_sum(team, width + 1, kept_of(form, scale, {j, -scale}), terms,
                map + (j - states) * side);
    }
    // The outputs lie just before the next state.
    const int outputs = ocp.outputs;
    const auto form = [&](int i) {
      return i < outputs ? memory.output_rows + (k * outputs + i) * side
                         : lq.dynamics_of(k) + (i - outputs) * side;
    };
    const auto base = [&](int i) {
      return kept_of(form(i), 1, {width, i < outputs ? -guess[(k + 1) * width + i - outputs] : 0});
    };
    const auto terms = [&](int i, auto add) {
      Columns{map, side}.for_terms(form(i) + states, chosen - states, add);
    };
    stage_sums(team, outputs + states, width + 1, base, terms, map + (chosen - states) * side,
               side);
    double* columns = model.maps.columns_of(k);
    for_each(team, width + 1, [&](int j) {
      for (int i = 0; i < width; ++i) columns[j * side + i] = map[i * side + j];
    });
  }

  /// Makes end `i` orthogonal to the ends before it, and returns its remaining squared length.
  DRMPC_STAGE double orthogonalise(int i) const {
    for (int j = 0; j < i; ++j) {
      const double fraction = sweeps.dot(sweeps.end(j), sweeps.end(i));
      if (fraction != 0)
        add_scaled(team, sweeps.pull_size, -fraction, sweeps.end(j), sweeps.end(i));
    }
    return sweeps.dot(sweeps.end(i), sweeps.end(i));
  }

  /// A last state that the model cannot move gets a huge term, so that only terminal states which
  /// already match can beat the `incumbent`'s cost.
  DRMPC_KERNEL double fixed_pivot(int i, double incumbent) const {
    return kTinyMove * ocp.scales[i] / square_root(greater(incumbent, kTiny));
  }

  /// Finds the directions that move the last state, one state at a time, and their rows. Returns
  /// how many there are.
  DRMPC_STAGE int eliminate_last_state(double damping, double incumbent) const {
    int rank = 0;
    if (ocp.has_free_end) {  // The step that finishes leads to the same state from anywhere.
      for_vector(team, states * sweeps.pull_size,
                 [&](int at) { team.store(sweeps.end(0) + at, 0.0); });
      for_vector(team, states * size,
                 [&](int at) { team.store(sweeps.from_terminal(0) + at, 0.0); });
      for_each(team, states * states, [&](int entry) {
        const int i = entry % states;
        model.pivots[entry] = i == entry / states ? fixed_pivot(i, incumbent) : 0;
      });
      return rank;
    }
    for (int i = 0; i < states; ++i) {
      const double weight = 1;
      const int row = rows + i;
      double* end = sweeps.end(i);
      sweeps.backwards({&weight, &row, 1}, end);
      const double whole = sweeps.dot(end, end);
      double variance = orthogonalise(i);
      if (variance < 1e-4 * whole) variance = orthogonalise(i);  // Twice is enough.
      const double scale = ocp.scales[i];
      const bool movable =
          variance > kFixedState * whole && variance * damping > kTiny * scale * scale;
      const double root = square_root(variance);
      const double inverse = movable ? 1 / root : 0;
      for_vector(team, sweeps.pull_size, [&](int at) {
        team.store(end + at, movable ? team.load(end + at) * inverse : Real<T>(0.0));
      });
      double* column = sweeps.from_terminal(i);
      sweeps.forwards(end, column);
      const double pivot = movable ? root : fixed_pivot(i, incumbent);
      for_each(team, states, [&](int j) {
        model.pivots[i * states + j] = j == i ? pivot : column[rows + j];
        column[rows + j] = 0;
      });
      rank += movable ? 1 : 0;
    }
    return rank;
  }

  /// Makes `condensed` the model around `guess`, whose `horizon + 1` points begin at the current
  /// state. Returns the model's least cost with a free last state, or NaN if there is no model. The
  /// limits and the bank in `condensed` serve any model, and are left as they are.
  DRMPC_STAGE double condense(const double* guess, Damping damping, double incumbent,
                              Condensed& condensed) const {
    assert(ocp.nonlinear && !(damping.all < 0));
    const double least = shared(team, [&] {
                           return Linearisation<T>{evaluator, memory.lq, memory.secant,
                                                   memory.charges, memory.output_rows};
                         }).solve(guess, damping);
    if (!(least < kInfinity)) return kNan;
    for (int k = 0; k < ocp.horizon; ++k) write_map(k, guess);
    const auto constants = [&](int k) {
      return Stored<T>{model.maps.columns_of(k) + sweeps.width * sweeps.side};
    };
    sweeps.forwards(nullptr, constants, model.origin);
    for_each(team, rows + states, [&](int row) {
      model.origin[row] += guess[states + row];
      model.maps.is_known[row] = 0;
    });
    for_each(team, states, [&](int i) {
      model.free_end[i] = model.origin[rows + i];
      model.origin[rows + i] = 0;
    });
    const int rank = eliminate_last_state(damping.all, ocp.size_of(incumbent));
    once(team, [&] {
      condensed.rows = rows;
      condensed.freedom = ocp.horizon * (ocp.inputs - ocp.outputs) - rank;
      condensed.size = size;
      condensed.origin = model.origin;
      condensed.from_terminal = {model.maps.from_terminal, size};
      condensed.maps = &model.maps;
    });
    return least;
  }
};

}  // namespace drmpc
