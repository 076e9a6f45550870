// Vector and matrix operations, with the team's lanes spread over the entries of the result.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

/// Copies exactly `count` values; neither array needs padding.
template <Team T, class Value>
DRMPC_KERNEL void copy(T team, const Value* __restrict__ from, int count, Value* __restrict__ to) {
  for_each(team, count, [&](int i) { to[i] = from[i]; });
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

/// out = base(first) + the sum over j < count of weights[j] * columns[j].
template <Team T, class Base>
DRMPC_KERNEL void combine(T team, Columns columns, const double* weights, int count, Base base,
                          double* out) {
  // A thread that carries all the lanes hides the latency of one sum behind three others.
  constexpr int kBlock = T::threads == 1 ? 4 : 1;
  team.sync();
  int first = 0;
  for (; kBlock > 1 && first + kBlock * T::width <= columns.size; first += kBlock * T::width) {
    Real<T> sums[kBlock];
    for (int b = 0; b < kBlock; ++b) sums[b] = base(first + b * T::width);
    for (int j = 0; j < count; ++j) {
      for (int b = 0; b < kBlock; ++b) {
        sums[b] = mul_add(weights[j], team.load(columns[j] + first + b * T::width), sums[b]);
      }
    }
    for (int b = 0; b < kBlock; ++b) team.store(out + first + b * T::width, sums[b]);
  }
  for (; first < columns.size; first += T::width) {
    Real<T> sum = base(first);
    for (int j = 0; j < count; ++j) sum = mul_add(weights[j], team.load(columns[j] + first), sum);
    team.store(out + first, sum);
  }
  team.sync();
}

}  // namespace drmpc
