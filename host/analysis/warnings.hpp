// Why a study's figures may mislead.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/summary.hpp"

namespace drmpc {

/// The first words of the warning that learning has stalled. It is the least urgent, so it comes
/// last.
inline constexpr const char* kStallWords = "Learning stops short";

/// The warnings about the scenario, which the study file holds, and then those that the results
/// show. `numbers` gives the cases' numbers, if they are not consecutive.
std::vector<std::string> warnings_of(const Summary& summary, const std::vector<int>& numbers = {});

struct TalliedCase {
  const Tally& tally;
  int number;
  const std::string& scenario;  ///< As TOML.
};

/// Only the warnings that the results show.
std::vector<std::string> warnings_of(const std::vector<TalliedCase>& cases);

}  // namespace drmpc
