// Counter-based random numbers: a draw is a pure function of its address, so it never depends on
// the case, thread, batch or back end that asks for it.
#pragma once

#include <cstdint>

#include "kernels/core/scalar.hpp"

namespace drmpc {

/// What a stream is used for. Changing these values changes every study's results.
enum class Purpose : std::uint8_t {
  kObservation = 0,
  kSearch = 1,
  kRolloutBank = 2,
  kRefinement = 3,
  kTraining = 4
};

/// Philox4x32-10 (Salmon et al., 2011), as a number that is uniform on [0, 1) with 53 random bits.
/// Each 32-bit word is in the low half of a `Word`, which is a 64-bit integer or a pack of them.
/// The high halves may hold anything.
template <class Word>
DRMPC_INLINE auto philox(std::uint64_t key, Word a, Word b, Word c, Word d) {
  auto first_key = static_cast<std::uint32_t>(key);
  auto second_key = static_cast<std::uint32_t>(key >> 32U);
  DRMPC_UNROLL
  for (int round = 0; round < 10; ++round, first_key += 0x9E3779B9U, second_key += 0xBB67AE85U) {
    const Word first = wide_product(a, 0xD2511F53U);
    const Word second = wide_product(c, 0xCD9E8D57U);
    a = high_half(second) ^ b ^ Word(first_key);
    c = high_half(first) ^ d ^ Word(second_key);
    b = second;
    d = first;
  }
  return low_bits(a, 0) * 0x1p-32 + low_bits(b, 11) * 0x1p-53;
}

/// When a random value is drawn anew.
// NOLINTNEXTLINE(performance-enum-size): at this width there are no unset bytes to copy.
enum class Redraw : std::int64_t { kStep, kIteration, kSequence };

struct Stream {
  std::uint64_t seed;
  std::uint32_t sequence;
  std::uint32_t iteration;  ///< Below 2^24. The initial samples belong to iteration 0.
  Purpose purpose;

  /// Uniform on [0, 1), for the sequence `number`, or for a pack of numbers.
  template <class Word>
  DRMPC_INLINE auto uniform_of(Word number, int step, int draw) const {
    return philox(seed, number, Word(iteration | static_cast<std::uint32_t>(purpose) << 24U),
                  Word(static_cast<std::uint32_t>(step)), Word(static_cast<std::uint32_t>(draw)));
  }

  DRMPC_INLINE double uniform(int step, int draw = 0) const {
    return uniform_of(std::uint64_t{sequence}, step, draw);
  }
};

/// The first index whose `cumulative` probability is above `uniform`. The last one must be 1.
DRMPC_INLINE int invert_cumulative(const double* cumulative, int count, double uniform) {
  int low = 0;
  int high = count - 1;
  while (low < high) {
    const int middle = (low + high) / 2;
    if (cumulative[middle] > uniform) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

}  // namespace drmpc
