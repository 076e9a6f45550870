// Studies are read by position, and users' tools can select, sort and transpose them.
#pragma once

#include "host/storage/hdf5.hpp"

namespace drmpc {

/// Throws h5::Error if a dimension is not numbered in order, or a variable has its dimensions in
/// another order than the writer's.
void check_arrangement(hid_t file);

}  // namespace drmpc
