// Why a study's figures may mislead.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/summary.hpp"

namespace drmpc {

/// Those about its scenario, which its file holds, and then one for each fault in its results.
std::vector<std::string> warnings_of(const Summary& summary);

}  // namespace drmpc
