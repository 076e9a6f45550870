#pragma once

#include <cstddef>

#include "kernels/core/given_numbers.hpp"
#include "kernels/world/process.hpp"

namespace drmpc {

/// The draws of one source of uncertainty. Iteration 0 has the initial samples.
struct SourceDraws {
  std::uint64_t seed;
  int source;
  int support;
  int initial_samples;
  const double* cumulative;          ///< [support]: running sums.
  const GivenNumbers* given;         ///< Null, except in a search for a rare event.
  const Process* process = nullptr;  ///< Null if every draw is independent.

  /// Part 0 picks the support point, and the later ones a value within its bin. `number` is that of
  /// the sequence, or is a pack of numbers. Only `uniform` heeds `given`.
  template <class Word>
  DRMPC_INLINE auto uniform_of(Word number, int iteration, int step, int part) const {
    const Stream stream{seed, 0, static_cast<std::uint32_t>(iteration), Purpose::kObservation};
    return stream.uniform_of(number, step, source << 16 | part);
  }
  DRMPC_INLINE double uniform(std::uint32_t number, int iteration, int step, int part) const {
    if (given != nullptr) [[unlikely]] {
      if (const double* own = given->find(number, address_of(source, iteration, part), step))
        return *own;
    }
    return uniform_of(std::uint64_t{number}, iteration, step, part);
  }

  /// The support point that sequence `number` meets at this step. All agents meet the same point,
  /// so `agent` is given only for the initial samples, of which each agent has its own.
  DRMPC_INLINE int draw(std::uint32_t number, int iteration, int step, int agent = 0) const {
    return invert_cumulative(cumulative, support, uniform(number, iteration, step, agent));
  }

  /// The support point of a process after the point `before`, which is -1 at the first step.
  DRMPC_INLINE int point_after(int before, double uniform) const {
    const bool follows = before >= 0 && process->transition != nullptr;
    return invert_cumulative(
        follows ? process->cumulative + std::ptrdiff_t{before} * support : cumulative, support,
        uniform);
  }
};

}  // namespace drmpc
