// Uniform numbers that take the place of some of the sequences' random ones. With them the host can
// steer sequences towards a rare event, whatever the kernels make of each number.
#pragma once

#include <cstdint>

#include "kernels/core/portability.hpp"

namespace drmpc {

/// All that tells one random number of a sequence from another, but for its step.
DRMPC_INLINE constexpr std::int64_t address_of(int stream, int iteration, int part) {
  return std::int64_t{stream << 16 | part} << 32 | iteration;
}

/// The numbers at one address, for consecutive steps.
struct NumberBlock {
  std::int64_t address;
  std::int64_t first_step;
  std::int64_t steps;
  std::int64_t column;  ///< Of the first step's number, in a row of `GivenNumbers::values`.
};

struct GivenNumbers {
  const NumberBlock* blocks;  ///< At least one, in the order of their addresses.
  const double* values;       ///< [sequence, from `first`][column]
  std::int64_t block_count;
  std::int64_t columns;
  std::int64_t first;

  /// Null if that number is not given.
  DRMPC_INLINE const double* find(std::uint32_t sequence, std::int64_t address, int step) const {
    const NumberBlock* block = blocks;
    for (std::int64_t count = block_count; count > 1; count -= count / 2) {
      if (block[count / 2].address <= address) block += count / 2;
    }
    const std::int64_t place = step - block->first_step;
    if (block->address != address || place < 0 || place >= block->steps) return nullptr;
    return values + (sequence - first) * columns + block->column + place;
  }
};

}  // namespace drmpc
