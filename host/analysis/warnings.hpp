// Why a study's figures may mislead.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/summary.hpp"

namespace drmpc {

/// It begins the warning that is the least urgent, and so comes last.
inline constexpr const char* kStallWords = "Learning stops short";

/// Those about its scenario, which its file holds, and then one for each fault in its results.
/// `numbers` are its cases', if those are not consecutive.
std::vector<std::string> warnings_of(const Summary& summary, const std::vector<int>& numbers = {});

struct TalliedCase {
  const Tally& tally;
  int number;
  const std::string& scenario;  ///< As TOML.
};

/// Those that the results show.
std::vector<std::string> warnings_of(const std::vector<TalliedCase>& cases);

}  // namespace drmpc
