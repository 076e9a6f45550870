// Vector and matrix operations, with the team's lanes spread over the entries of the result.
#pragma once

#include "kernels/core/carver.hpp"
#include "kernels/core/team.hpp"

namespace drmpc {

/// Copies exactly `count` values; neither array needs padding.
template <Team T, class Value>
DRMPC_KERNEL void copy(T team, const Value* __restrict__ from, int count, Value* __restrict__ to) {
  for_each(team, count, [&](int i) { to[i] = from[i]; });
}

template <Team T>
DRMPC_KERNEL void copy_padded(T team, const double* from, int size, double* to) {
  for_packs(team, size, [&](int i) { team.store(to + i, team.load(from + i)); });
}

/// sum += scale * vector, over padded arrays.
template <Team T>
DRMPC_KERNEL void add_scaled(T team, int size, double scale, const double* vector, double* sum) {
  for_packs(team, size, [&](int i) {
    team.store(sum + i, mul_add(scale, team.load(vector + i), team.load(sum + i)));
  });
}

/// The two usual bases of `combine`.
template <Team T>
struct Zero {
  DRMPC_KERNEL Real<T> operator()(int /*first*/) const { return 0.0; }
};

template <Team T>
struct Stored {
  const double* vector;

  DRMPC_KERNEL Real<T> operator()(int first) const { return T::load(vector + first); }
};

/// A column-major matrix whose columns are padded.
struct Columns {
  const double* data;
  int size;  ///< Entries in a column, padding included.

  DRMPC_INLINE const double* operator[](int j) const {
    return data + static_cast<std::ptrdiff_t>(j) * size;
  }
};

/// Some of the columns of a matrix.
struct PickedColumns {
  const double* data;
  int size;
  const int* picked;

  DRMPC_INLINE const double* operator[](int k) const { return Columns{data, size}[picked[k]]; }
};

/// The part of `combine` from `first` on that makes whole blocks of `Runs` runs.
template <int Runs, Team T, class Matrix, class Base>
DRMPC_KERNEL void combine_blocks(T team, Matrix columns, const double* weights, int count,
                                 Base base, double* out, int& first) {
  for (; first + Runs * T::width <= columns.size; first += Runs * T::width) {
    Real<T> sums[Runs];
    for (int b = 0; b < Runs; ++b) sums[b] = base(first + b * T::width);
    for (int j = 0; j < count; ++j) {
      const double* column = columns[j] + first;
      for (int b = 0; b < Runs; ++b)
        sums[b] = mul_add(weights[j], team.load(column + b * T::width), sums[b]);
    }
    for (int b = 0; b < Runs; ++b) team.store(out + first + b * T::width, sums[b]);
  }
}

/// out = base(first) + the sum over j < count of weights[j] * columns[j].
template <Team T, class Matrix, class Base>
DRMPC_KERNEL void combine(T team, Matrix columns, const double* weights, int count, Base base,
                          double* out) {
  team.sync();
  int first = 0;
  if constexpr (T::threads == 1) {  // It hides the latency of one sum behind others.
    combine_blocks<8>(team, columns, weights, count, base, out, first);
    combine_blocks<2>(team, columns, weights, count, base, out, first);
  }
  combine_blocks<1>(team, columns, weights, count, base, out, first);
  team.sync();
}

/// `combine`, for weights of which many are 0, as independent axes or robots make them.
struct SparseSum {
  double* weights;  ///< Those that were last used.
  int* picked;      ///< Their columns.

  /// Lists the `weight(j)` that are not 0, and returns how many there are. A warp would gain
  /// nothing by that, and lists them all.
  template <Team T, class Weight>
  DRMPC_KERNEL int pick(T team, int count, Weight weight) const {
    int dropped = 0;
    for_each(team, count, [&](int j) {
      const double value = weights[j - dropped] = weight(j);
      picked[j - dropped] = j;
      if constexpr (T::threads == 1) dropped += value == 0 ? 1 : 0;
    });
    return count - dropped;
  }

  template <Team T, class Weight, class Base>
  DRMPC_KERNEL int operator()(T team, Columns columns, int count, Weight weight, Base base,
                              double* out) const {
    const int used = pick(team, count, weight);
    combine(team, PickedColumns{columns.data, columns.size, picked}, weights, used, base, out);
    return used;
  }
};

inline SparseSum carve_sparse_sum(int most, Carver& memory) {
  return {memory.take(most), memory.take<int>(most)};
}

}  // namespace drmpc
