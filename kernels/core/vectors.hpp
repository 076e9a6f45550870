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

/// The usual bases of `combine`.
template <Team T>
struct Zero {
  DRMPC_KERNEL Real<T> operator()(int /*first*/) const { return 0.0; }
};

template <Team T>
struct Stored {
  const double* vector;

  DRMPC_KERNEL Real<T> operator()(int first) const { return T::load(vector + first); }
};

template <Team T>
struct OneEntry {
  int at;
  double value;

  DRMPC_KERNEL Real<T> operator()(int first) const {
    return where(lane_index(T{}, first) == static_cast<double>(at), value);
  }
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

/// The part of `accumulate` from `first` on that makes whole blocks of `Runs` runs.
template <int Runs, Team T, class Base, class Terms>
DRMPC_KERNEL void accumulate_blocks(T team, int size, Base base, Terms terms, double* out,
                                    int& first) {
  for (; first + (Runs - 1) * T::width < size; first += Runs * T::width) {
    Real<T> sums[Runs];
    for (int b = 0; b < Runs; ++b) sums[b] = base(first + b * T::width);
    terms([&](double weight, const double* vector) {
      for (int b = 0; b < Runs; ++b)
        sums[b] = mul_add(weight, team.load(vector + first + b * T::width), sums[b]);
    });
    for (int b = 0; b < Runs; ++b) team.store(out + first + b * T::width, sums[b]);
  }
}

/// out = base(first) + the sum of the weight * vector with which `terms(add)` calls `add`. `Most`
/// runs are summed side by side, which on a CPU hides the latency of one behind the others.
template <int Most, Team T, class Base, class Terms>
DRMPC_KERNEL void accumulate(T team, int size, Base base, Terms terms, double* out) {
  team.sync();
  int first = 0;
  if constexpr (T::threads == 1) {
    accumulate_blocks<Most>(team, size, base, terms, out, first);
    accumulate_blocks<2>(team, size, base, terms, out, first);
  }
  accumulate_blocks<1>(team, size, base, terms, out, first);
  team.sync();
}

/// out = base(first) + the sum over j < count of weights[j] * columns[j].
template <Team T, class Matrix, class Base>
DRMPC_KERNEL void combine(T team, Matrix columns, const double* weights, int count, Base base,
                          double* out) {
  const auto terms = [&](auto add) {
    for (int j = 0; j < count; ++j) add(weights[j], columns[j]);
  };
  accumulate<8>(team, columns.size, base, terms, out);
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
