// The host's copy of `GivenNumbers`.
#pragma once

#include <vector>

#include "host/support/matrix.hpp"
#include "kernels/core/given_numbers.hpp"

namespace drmpc {

struct NumberTable {
  std::vector<NumberBlock> blocks;
  Matrix values;  ///< A row for each sequence, from `first`.
  int first = 0;

  /// The table of one of its sequences.
  NumberTable only(int sequence) const {
    NumberTable one{blocks, Matrix(1, values.columns), sequence};
    one.values.values.assign(values[sequence - first], values[sequence - first + 1]);
    return one;
  }
};

}  // namespace drmpc
