// Counter-based random numbers: a draw is a pure function of its address, so it never depends on
// the case, thread, batch or back end that asks for it.
#pragma once

#include <Random123/philox.h>

#include <cstdint>

#include "kernels/core/portability.hpp"

namespace drmpc {

/// What a stream is used for. Changing these values changes every study's results.
enum class Purpose : std::uint8_t {
  kObservation = 0,
  kSearch = 1,
  kRolloutBank = 2,
  kRefinement = 3
};

struct Stream {
  std::uint64_t seed;
  std::uint32_t sequence;
  std::uint32_t iteration;  ///< Below 2^24. The initial samples belong to iteration 0.
  Purpose purpose;

  /// Uniform on [0, 1), with 53 random bits.
  DRMPC_INLINE double uniform(int step, int draw = 0) const {
    const philox4x32_key_t key{
        {static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U)}};
    const philox4x32_ctr_t counter{
        {sequence, iteration | static_cast<std::uint32_t>(purpose) << 24U,
         static_cast<std::uint32_t>(step), static_cast<std::uint32_t>(draw)}};
    const philox4x32_ctr_t bits = philox4x32_R(10, counter, key);
    const std::uint64_t word = static_cast<std::uint64_t>(bits.v[0]) << 32U | bits.v[1];
    return static_cast<double>(word >> 11U) * 0x1p-53;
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
