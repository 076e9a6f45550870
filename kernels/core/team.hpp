// A team is the group of lanes that works on one sequence: a CPU thread's SIMD lanes, or a warp.
// Every kernel is a template on its team. A *pack* or *run* is `width` consecutive entries of an
// array, one for each lane.
//
// Two rules make every team give the same answer.
//  - Lanes never add across each other: they only take a minimum or vote. So no result depends on
//    the team's width, as long as a lane's result does not depend on its neighbours' values.
//  - Memory that several lanes read is written only inside `for_packs`, `for_each` or `once`, which
//    have a barrier at each end. A `LaneArray` is private to each lane and needs none.
//
// The second rule also applies to the objects that hold an algorithm's state; see `shared`.
#pragma once

#include <concepts>
#include <cstddef>
#include <new>
#include <type_traits>

#include "kernels/core/facts.hpp"
#include "kernels/core/features.hpp"
#include "kernels/core/loops.hpp"
#include "kernels/core/scalar.hpp"

namespace drmpc {

/// `Real` and `Mask` hold one value for each of `width` lanes, which `threads` threads carry.
template <class T>
concept Team = requires(typename T::Real real, typename T::Mask mask, double* memory) {
  { T::width } -> std::convertible_to<int>;
  { T::threads } -> std::convertible_to<int>;
  { T::thread() } -> std::same_as<int>;
  { T::lane() } -> std::same_as<typename T::Real>;
  { T::load(memory) } -> std::same_as<typename T::Real>;
  // Lane i reads memory[min(i, last) * stride].
  { T::gather(memory, /*stride=*/1, /*last=*/0) } -> std::same_as<typename T::Real>;
  { T::any(mask) } -> std::same_as<bool>;
  { T::lowest(real) } -> std::same_as<double>;
  T::store(memory, real);
  T::sync();
};

template <class T>
using Real = typename T::Real;
template <class T>
using Mask = typename T::Mask;

/// The independent runs, such as sequences or rollouts, that a team takes at once. A CPU's team is
/// narrower, so it takes several packs through each instruction of a program. That hides their
/// latency, and shares the decoding.
inline constexpr int kSideBySide = 32;

/// An array of which each lane has its own copy, interleaved so that accesses are contiguous. Each
/// thread points at its own lanes, so it cannot be part of a `shared` object.
template <Team T>
struct LaneArray {
  double* data;

  DRMPC_KERNEL LaneArray(double* all) : data(all + T::thread()) {}  // NOLINT(*-const-parameter)

  DRMPC_KERNEL Real<T> operator[](int i) const {
    if constexpr (T::threads > 1) return *from(i).data;
    return T::load(from(i).data);
  }
  DRMPC_KERNEL void set(int i, Real<T> value) const {
    if constexpr (T::threads > 1) {
      *from(i).data = value;
    } else {
      T::store(from(i).data, value);
    }
  }
  DRMPC_KERNEL LaneArray from(int i) const {
    LaneArray rest = *this;
    rest.data += std::ptrdiff_t{i} * T::width;
    return rest;
  }
  /// The first entry of any lane's copy. The others follow, `T::width` apart.
  DRMPC_KERNEL const double* of_lane(int lane) const { return data + (lane - T::thread()); }
};

/// One lane's copy of a `LaneArray`, read by all.
template <Team T>
struct Broadcast {
  const double* data;

  DRMPC_KERNEL Real<T> operator[](int i) const { return data[i * T::width]; }
  DRMPC_KERNEL Broadcast from(int i) const { return {data + i * T::width}; }
};

/// Calls `body(first)` for each run of `width` entries. Arrays are padded to whole runs.
template <Team T, class Body>
DRMPC_KERNEL void for_packs(T team, int count, Body body) {
  team.sync();
  for (int first = 0; first < count; first += T::width) body(first);
  team.sync();
}

/// Calls `body(i)` once for each i below `count`, shared among the team's threads.
template <Team T, class Body>
DRMPC_KERNEL void for_each(T team, int count, Body body) {
  team.sync();
  for (int i = team.thread(); i < count; i += T::threads) body(i);
  team.sync();
}

/// Calls `body()` on one thread.
template <Team T, class Body>
DRMPC_KERNEL void once(T team, Body body) {
  team.sync();
  if (team.thread() == 0) body();
  team.sync();
}

/// A member that forbids copying, for an object that holds references to its own parts. Without it,
/// a compiler may copy such an object when it is returned.
struct Pinned {
  DRMPC_INLINE Pinned() {}  // NOLINT(modernize-use-equals-default): nvcc would warn
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

template <class Site, class Make>
using SiteOf = std::conditional_t<std::is_same_v<Site, void>, Make, Site>;

/// Returns the object that `make()` builds; bind it with `auto&&`. On a CPU it is an ordinary
/// local. A warp keeps one copy in shared memory, to avoid a copy in each thread's local memory.
/// That copy lasts until the same call is next reached, and may refer only to memory that all
/// threads share. `make` runs on one thread, as in `once`.
///
/// Shared memory is scarce, so calls that give the same `Site` for the same type of object use one
/// copy between them. None of them may be reached while another's object is in use.
template <class Site = void, Team T, class Make>
DRMPC_KERNEL decltype(auto) shared(T team, Make make) {
  if constexpr (T::threads == 1) {
    return make();
  } else {
    auto* object = T::template storage_for<decltype(make()), SiteOf<Site, Make>>();
    once(team, [&] { new (object) decltype(make())(make()); });
    return *object;
  }
}

/// Writes a value that all threads have computed to memory that they share.
template <Team T, class Value>
DRMPC_KERNEL void assign(T team, Value& place, std::type_identity_t<Value> value) {
  once(team, [&] { place = value; });
}

/// Each lane's position in an array whose current run begins at `first`.
template <Team T>
DRMPC_KERNEL Real<T> lane_index(T team, int first) {
  return team.lane() + static_cast<double>(first);
}

/// The lanes whose position, in a run that begins at `first`, is below `count`.
template <Team T>
DRMPC_KERNEL Mask<T> lanes_below(T team, int first, int count) {
  if constexpr (T::threads > 1) return team.thread() + first < count;
  return lane_index(team, first) < static_cast<double>(count);
}

/// The least `index` in `lanes`. It is meaningless if there are none.
template <Team T>
DRMPC_KERNEL int lowest_index(T team, Mask<T> lanes, Real<T> index) {
  if constexpr (T::threads > 1)
    return static_cast<int>(team.least(lanes ? static_cast<unsigned>(index) : ~0U));
  return static_cast<int>(team.lowest(select(lanes, index, kInfinity)));
}

template <Team T>
DRMPC_KERNEL int first_lane(T team, Mask<T> lanes) {
  return lowest_index(team, lanes, team.lane());
}

template <Team T>
DRMPC_KERNEL bool all_finite(T team, LaneArray<T> values, int count) {
  Real<T> poison = 0.0;
  for (int i = 0; i < count; ++i) poison = mul_add(values[i], 0.0, poison);
  return !team.any(!(poison == 0.0));
}

struct Minimum {
  double value;
  int index;  ///< Meaningless when `value` is infinite.
};

/// The first minimum of `count` entries, ignoring NaN. `values(first)` gives the run of entries
/// that begins at `first`.
template <Team T, class Values>
DRMPC_KERNEL Minimum find_minimum(T team, int count, Values values) {
  Real<T> least = kInfinity;
  Real<T> found_at = 0.0;
  Real<T> index = team.lane();
  for (int first = 0; first < count; first += T::width) {
    const Real<T> value = select(index < static_cast<double>(count), values(first), kInfinity);
    found_at = select(value < least, index, found_at);
    least = lesser(value, least);
    index = index + static_cast<double>(T::width);
  }
  const double value = team.lowest(least);
  return {value, lowest_index(team, least == value, found_at)};
}

}  // namespace drmpc
