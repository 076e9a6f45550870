// Vector and matrix operations, with the team's lanes spread over the entries of the result.
#pragma once

#include <cstdint>

#include "kernels/core/team.hpp"
#include "kernels/core/workspace.hpp"

namespace drmpc {

/// Copies exactly `count` values; neither array needs padding.
template <Team T, class Value>
DRMPC_KERNEL void copy(T team, const Value* DRMPC_RESTRICT from, int count,
                       Value* DRMPC_RESTRICT to) {
  for_each(team, count, [&](int i) { to[i] = from[i]; });
}

/// `for_packs`, with a short body.
template <Team T, class Body>
DRMPC_KERNEL void for_vector(T team, int size, Body body) {
  team.sync();
  for_few((size + T::width - 1U) / T::width, [&](int run) { body(run * T::width); });
  team.sync();
}

template <Team T>
DRMPC_KERNEL void copy_padded(T team, const double* from, int size, double* to) {
  for_vector(team, size, [&](int i) { team.store(to + i, team.load(from + i)); });
}

/// sum += scale * vector, over padded arrays.
template <Team T>
DRMPC_KERNEL void add_scaled(T team, int size, double scale, const double* vector, double* sum) {
  for_vector(team, size, [&](int i) {
    team.store(sum + i, mul_add(scale, team.load(vector + i), team.load(sum + i)));
  });
}

/// Common values of the `base` argument of `combine`.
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

  /// Calls `add(weight, column)` for the first `count` columns, whose weights are `step` apart.
  template <class Add>
  DRMPC_KERNEL void for_terms(const double* weights, int count, Add add, int step = 1) const {
    const double* column = data;
    for_few(count, [&](int j) {
      add(weights[j * step], column);
      column += size;
    });
  }
};

/// Some of the columns of a matrix.
struct PickedColumns {
  const double* data;
  int size;
  const int* picked;

  template <class Add>
  DRMPC_KERNEL void for_terms(const double* weights, int count, Add add) const {
    for_few(count, [&](int k) { add(weights[k], Columns{data, size}[picked[k]]); });
  }
};

/// The part of `accumulate` that is `Runs` runs from `first`.
template <int Runs, Team T, class Base, class Terms>
DRMPC_KERNEL void accumulate_block(T team, Base base, Terms terms, double* out, int first) {
  Real<T> sums[Runs];
  unrolled<Runs>([&](int b) { sums[b] = base(first + b * T::width); });
  terms([&](double weight, const double* vector) {
    unrolled<Runs>([&](int b) {
      sums[b] = mul_add(weight, team.load(vector + first + b * T::width), sums[b]);
    });
  });
  unrolled<Runs>([&](int b) { team.store(out + first + b * T::width, sums[b]); });
}

/// out = base(first) + the sum of weight * vector, over the calls `add(weight, vector)` that
/// `terms(add)` makes. Up to `Most` runs are summed side by side, so that each term is found once
/// for all of them.
template <int Most, Team T, class Base, class Terms>
DRMPC_KERNEL void accumulate(T team, int size, Base base, Terms terms, double* out) {
  team.sync();
  int first = 0;
  const auto take_blocks = [&]<int Runs>(std::integral_constant<int, Runs>) {
    for (; first + (Runs - 1) * T::width < size; first += Runs * T::width)
      accumulate_block<Runs>(team, base, terms, out, first);
  };
  if constexpr (Most > 2) take_blocks(std::integral_constant<int, Most>{});
  if constexpr (Most > 1) take_blocks(std::integral_constant<int, 2>{});
  take_blocks(std::integral_constant<int, 1>{});
  team.sync();
}

/// out = base(first) + the sum over j < count of weights[j] * columns[j].
template <Team T, class Matrix, class Base>
DRMPC_KERNEL void combine(T team, Matrix columns, const double* weights, int count, Base base,
                          double* out) {
  const auto terms = [&](auto add) { columns.for_terms(weights, count, add); };
  accumulate<T::threads == 1 ? 8 : 3>(team, columns.size, base, terms, out);
}

/// `combine` for weights that are mostly 0, as they are with independent axes or robots.
struct SparseSum {
  double* weights;  ///< The nonzero weights of the last call.
  int* picked;      ///< Their columns.

  /// Lists the `weight(j)` that are not 0, and returns how many there are.
  template <Team T, class Weight>
  DRMPC_KERNEL int pick(T team, int count, Weight weight) const {
    int listed = 0;
    team.sync();
    for (int first = 0; first < count; first += T::threads) {
      const int j = first + team.thread();
      const double value = j < count ? weight(j) : 0;
      int place = listed;
      if constexpr (T::threads == 1) {
        listed += value != 0 ? 1 : 0;
      } else {
        const unsigned used = team.votes(value != 0);
        listed += team.count(used);
        place += team.count(used & ((1U << team.thread()) - 1));
        if (value == 0) continue;
      }
      weights[place] = value;
      picked[place] = j;
    }
    team.sync();
    return listed;
  }

  template <Team T, class Weight, class Base>
  DRMPC_KERNEL int operator()(T team, Columns columns, int count, Weight weight, Base base,
                              double* out) const {
    const int used = pick(team, count, weight);
    combine(team, PickedColumns{columns.data, columns.size, picked}, weights, used, base, out);
    return used;
  }
};

inline SparseSum lay_out_sparse_sum(int most, Workspace& memory) {
  return {memory.take(most), memory.take<int>(most)};
}

/// Copies one large value, with all the team's threads working together.
template <Team T, class Value>
DRMPC_KERNEL void copy_together(T team, const Value& value, Value* to) {
  struct __attribute__((may_alias)) Word {
    std::uint64_t bits;
  };
  static_assert(alignof(Value) == sizeof(Word));
  if constexpr (T::threads == 1) {
    *to = value;
  } else {
    copy(team, reinterpret_cast<const Word*>(&value), sizeof(Value) / sizeof(Word),
         reinterpret_cast<Word*>(to));
  }
}

}  // namespace drmpc
