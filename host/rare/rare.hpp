// `drmpc rare`: the probability that a sequence has a rare event, for each case. estimator.hpp has
// the method.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/analysis/records.hpp"
#include "host/backend/choose_backend.hpp"
#include "host/cases/cases.hpp"
#include "host/rare/estimator.hpp"

namespace drmpc {

inline constexpr int kFewestRareSequences = 1000;

struct RareRequest {
  std::string event;
  double relative_error = 0.1;  ///< The half-width of the 95 % interval, divided by the estimate.
  std::int64_t max_sequences = 1'000'000;  ///< For each case.
  /// A study file for some of the sequences that failed, if it is wanted.
  std::filesystem::path failures = {};
  bool force = false;
  BackendOptions hardware = {};
};

struct RareAnswer {
  std::vector<RareEstimate> cases;
  std::vector<Record> records;
  std::vector<std::string> warnings;
};

/// Throws InputError before any work, or RunError.
RareAnswer estimate_rare_event(const Cases& cases, const RareRequest& request, Control& control);

}  // namespace drmpc
