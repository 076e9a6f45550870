// The rows of a study's logs, which its file carries so that a sequence can be run again.
#pragma once

#include <vector>

#include "host/storage/netcdf_file.hpp"
#include "host/support/log.hpp"

namespace drmpc {

/// [case][source]
using Logs = std::vector<std::vector<Log>>;

/// Each log is written once, however many cases have it. With none, nothing is. Both throw
/// h5::Error.
void write_logs(NetcdfFile& file, const Logs& logs);
Logs read_logs(hid_t file, int cases);

}  // namespace drmpc
