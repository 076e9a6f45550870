#pragma once

#include <string>
#include <string_view>

#include "host/results/summary.hpp"

namespace drmpc {

/// `format` is "table", "csv" or "json".
std::string summary_text(const Summary& summary, std::string_view format);

}  // namespace drmpc
