// What a file of `drmpc rare` holds besides a study's variables, so that its sequences can be
// replayed.
#pragma once

#include <cstdint>
#include <vector>

#include "host/support/number_table.hpp"

namespace drmpc {

class NetcdfFile;

struct ChosenFailure {
  NumberTable numbers;  ///< It has one row, and its `first` is the number that the sequence had.
  int region;
  double share;  ///< The region's part of the event's probability.
};

/// The failures of one case. Their tables all have the same blocks.
using ChosenFailures = std::vector<ChosenFailure>;

/// Writes nothing if there are none.
void write_failures(NetcdfFile& file, const std::vector<ChosenFailures>& cases);

/// `file` is an open HDF5 file, and `sequence` counts from its first. Throws h5::Error.
ChosenFailure read_failure(std::int64_t file, int case_index, int sequence);

}  // namespace drmpc
