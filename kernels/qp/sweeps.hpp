// A least-distance QP in stage-wise form. A column of G = N N' then takes time linear in the
// horizon, and is computed only if its constraint becomes active.
//
// With the forms v of Riccati's recursion, each stage is a small linear map,
//
//   (u_k, x_{k+1}) = M_k (x_k, v_k, 1).
//
// A backward sweep through the maps gives the gradient of a constraint in v. Projecting out the
// directions that move the last state turns that into a z, and a forward sweep gives the rows.
#pragma once

#include "kernels/qp/riccati.hpp"

namespace drmpc {

/// A *pull* is a vector in the space of v. It is laid out as [stage][side], with each v_k at the
/// offset `states`.
struct StageMaps {
  Known<int, Fact::kStates> states;
  /// The number of states, and of inputs that are not outputs.
  Known<int, Fact::kStageChosen> chosen;
  Known<int, Fact::kStageWidth> width;
  Known<int, Fact::kStageSide> side;
  double* by_rows;        ///< [stage][width][side]: M_k, with the constant at `width`.
  double* by_columns;     ///< [stage][width + 1][side]
  double* ends;           ///< [state]: pulls that move the last state. They are orthonormal, or 0.
  double* from_terminal;  ///< [state]: the extended vector that each of `ends` gives.
  double* pull;           ///< Scratch.
  double* column;         ///< Scratch: extended.
  double* gram;           ///< An extended column for each row, once it has been asked for.
  int* is_known;          ///< [row]
  SparseSum end_weights;  ///< Scratch: the coefficients of a pull along `ends`.

  DRMPC_INLINE double* rows_of(std::ptrdiff_t k) const { return by_rows + k * width * side; }
  DRMPC_INLINE double* columns_of(std::ptrdiff_t k) const {
    return by_columns + k * (width + 1) * side;
  }
};

/// `size` is that of an extended vector. A sweep may write `side` entries past its end.
inline StageMaps lay_out_stage_maps(const LqStages& lq, int outputs, int horizon, int size,
                                    Workspace& memory) {
  const int rows = horizon * lq.width;
  const int pull = horizon * lq.side;
  return {lq.states,
          lq.width - outputs,
          lq.width,
          lq.side,
          memory.take(lq.width, pull),
          memory.take(lq.width + 1, pull),
          memory.take(lq.states, pull),
          memory.take(lq.states * size + lq.side),
          memory.take(pull),
          memory.take(size + lq.side),
          memory.take(rows, size),
          memory.take<int>(rows),
          lay_out_sparse_sum(lq.states, memory)};
}

/// The normal of a constraint, as a few rows with a weight each.
template <Team T>
struct Normal {
  const double* weights;
  const int* rows;
  int count;

  DRMPC_KERNEL double operator()(const double* vector) const {
    double sum = 0;
    for_few(count, [&](int k) { sum += weights[k] * vector[rows[k]]; });
    return sum;
  }
};

template <Team T>
struct Sweeps {
  const StageMaps& maps;
  int rows;  ///< The last state follows them.
  int size;  ///< Of an extended vector.
  Known<int, Fact::kStates> states = maps.states;
  Known<int, Fact::kStageChosen> chosen = maps.chosen;
  Known<int, Fact::kStageWidth> width = maps.width;
  Known<std::ptrdiff_t, Fact::kStageSide> side = int{maps.side};
  int horizon = (rows + states) / width;
  int pull_size = horizon * maps.side;
  T team{};

  DRMPC_KERNEL double* end(std::ptrdiff_t i) const { return maps.ends + i * pull_size; }
  DRMPC_KERNEL double* from_terminal(std::ptrdiff_t i) const {
    return maps.from_terminal + i * size;
  }

  DRMPC_KERNEL double dot(const double* one, const double* other) const {
    double sum = 0;
    for (int j = states; j < chosen; ++j) {
      double own = 0;
      Columns{other + j, maps.side}.for_terms(
          one + j, horizon, [&](double a, const double* b) { own = mul_add(a, *b, own); },
          maps.side);
      sum += own;
    }
    return sum;
  }

  /// Writes the gradient of a normal in v.
  DRMPC_STAGE void backwards(Normal<T> normal, double* pull) const {
    int lowest = rows + states;
    int highest = 0;
    for (int c = 0; c < normal.count; ++c) {
      lowest = lesser(lowest, normal.rows[c]);
      highest = greater(highest, normal.rows[c]);
    }
    const int last = highest / width;
    for_vector(team, (horizon - 1 - last) * maps.side,
               [&](int i) { team.store(pull + (last + 1) * side + i, 0.0); });
    for (int k = last; k >= 0; --k) {
      const Columns map{maps.rows_of(k), maps.side};
      const double* later = pull + (k + 1) * side;
      const auto terms = [&](auto add) {
        for (int c = 0; (k + 1) * width > lowest && c < normal.count; ++c) {
          const int own = normal.rows[c] - k * width;
          if (own >= 0 && own < width) add(normal.weights[c], map[own]);
        }
        if (k < last) Columns{map[width - states], map.size}.for_terms(later, states, add);
      };
      stage_sum(team, chosen, Zero<T>{}, terms, pull + k * side);
    }
  }

  /// Writes the rows and the last state for a pull, which may be null, and then zeros. `push(k)` is
  /// added to what stage k gives.
  template <class Push>
  DRMPC_KERNEL void forwards(const double* pull, Push push, double* out) const {
    const Sweeps own = *this;  // A copy, so that the compiler need not reload it at each barrier.
    Columns map{maps.by_columns, maps.side};
    double* stage = out;
    for (int k = 0; k < own.horizon; ++k, stage += own.width, map.data = map[own.width + 1]) {
      const auto terms = [&](auto add) {
        if (pull != nullptr)
          Columns{map[own.states], map.size}.for_terms(pull + k * own.side + own.states,
                                                       own.chosen - own.states, add);
        if (k > 0) map.for_terms(stage - own.states, own.states, add);
      };
      stage_sum(team, own.width, push(k), terms, stage);
    }
    for_packs(team, size - rows - states, [&](int i) { team.store(out + rows + states + i, 0.0); });
  }

  DRMPC_STAGE void forwards(const double* pull, double* out) const {
    forwards(pull, [](int /*k*/) { return Zero<T>{}; }, out);
  }

  /// Leaves N' times the normal in `maps.pull`, and returns its squared length.
  DRMPC_STAGE double pull_of(Normal<T> normal) const {
    backwards(normal, maps.pull);
    const int count = maps.end_weights(
        team, {maps.ends, pull_size}, states, [&](int i) { return -normal(from_terminal(i)); },
        Stored<T>{maps.pull}, maps.pull);
    double fixed = 0;
    for (int k = 0; k < count; ++k)
      fixed += maps.end_weights.weights[k] * maps.end_weights.weights[k];
    const double squared = dot(maps.pull, maps.pull);
    if (squared > kFixedRow * fixed) return squared;
    for_packs(team, pull_size, [&](int i) { team.store(maps.pull + i, 0.0); });
    return 0;
  }

  /// `LeastDistanceQp::gram` times a normal. The result lasts until the next call.
  DRMPC_STAGE const double* gram_times(Normal<T> normal) const {
    pull_of(normal);
    forwards(maps.pull, maps.column);
    for_each(team, states, [&](int i) { maps.column[rows + i] = normal(from_terminal(i)); });
    return maps.column;
  }

  DRMPC_KERNEL const double* gram(int row) const {
    double* column = maps.gram + std::ptrdiff_t{row} * size;
    if (maps.is_known[row] == 0) {
      const double weight = 1;
      copy_padded(team, gram_times({&weight, &row, 1}), size, column);
      once(team, [&] { maps.is_known[row] = 1; });
    }
    return column;
  }
};

}  // namespace drmpc
