// Writes records as CSV or JSON, for programs to read.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "host/analysis/records.hpp"

namespace drmpc {

/// A figure that is unknown is an empty cell.
std::string as_csv(const std::vector<Record>& records);

using NamedRecords = std::pair<std::string, std::vector<Record>>;

/// An object with the title, the confidence of any intervals, any warnings, and a list for each
/// table. A figure that is unknown or infinite is null.
std::string as_json(const std::string& title, const std::vector<NamedRecords>& tables,
                    bool has_intervals = true, const std::vector<std::string>& warnings = {});
/// A bare JSON list of the records.
std::string as_json(const std::vector<Record>& records);

}  // namespace drmpc
