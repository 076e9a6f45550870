// Estimates the probability that a sequence has a rare event, by importance sampling.
//
// `find_proposals` first finds distributions under which the event is common. Fresh sequences from
// a mixture of those and the true distribution then give an unbiased estimate. Its interval is the
// normal one, widened for four more weights as large as the largest seen. With an effective number
// of failures under 50, the interval is that of plain sampling instead.
#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "host/analysis/records.hpp"
#include "host/backend/choose_backend.hpp"
#include "host/cases/cases.hpp"
#include "host/rare/proposal_sampler.hpp"

namespace drmpc {

/// In the order of `Event`.
inline constexpr std::array<std::string_view, 4> kEventNames{"over-limit", "collision",
                                                             "swept-collision", "limit-broken"};

struct RareRequest {
  std::string event;
  double relative_error = 0.1;  ///< The half-width of the 95 % interval, divided by the estimate.
  std::int64_t max_sequences = 1'000'000;  ///< For each case.
  std::filesystem::path failures =
      {};  ///< A study file for some of the sequences that failed, if it is wanted.
  bool force = false;
  BackendOptions hardware = {};
};

struct RareEstimate {
  Estimate probability{};  ///< Its mean is NaN if nothing failed.
  std::int64_t sequences = 0;
  std::string shortfall;  ///< Why the requested error was not reached; empty if it was.
  /// The figures of the sequences that were drawn from the true distribution.
  Tally tally;
  std::vector<Vector> distributions;
  /// Some sequences that failed under `distributions`, picked in proportion to their true
  /// probability.
  std::vector<int> failed;
};

struct RareAnswer {
  std::vector<RareEstimate> cases;
  std::vector<Record> records;
  std::vector<std::string> warnings;
};

/// Throws InputError before any work, or RunError.
RareAnswer estimate_rare_event(const Cases& cases, const RareRequest& request, Control& control);

}  // namespace drmpc
