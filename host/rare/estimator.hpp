// Estimates the probability of a rare event, and cross-checks it.
//
// 1. Subset simulation and variance shrinking each search for failures (splitting.hpp).
// 2. A mixture is fitted to what either found, and improved on its own draws (mixture.hpp).
// 3. Importance sampling from the mixture estimates the probability of the failures that it covers.
//    Their weights are bounded, so that part has a reliable interval.
// 4. Fresh repeats of both searches estimate the probability of the other failures, and the larger
//    of their two figures is added. A region that the mixture lacks thus shows in the estimate and
//    in its interval. Where no mixture fits, this part is the whole.
// 5. The cross-check is the searches' own estimate, without the figure that was added, or that of
//    fresh scouts (scouting.hpp). It fails if any of them shows much that the estimate lacks.
//
// Steps 2 to 5 are repeated with larger populations until the error is small enough and the
// cross-check agrees. Only the last round counts, and its mixture is fixed before its draws.
#pragma once

#include <cstdint>
#include <string>

#include "host/rare/regions.hpp"

namespace drmpc {

struct RareEstimate {
  /// Its mean is NaN if nothing failed. Without a cross-check that agrees, its bounds are those of
  /// plain sampling.
  Estimate probability{};
  bool is_confirmed = false;  ///< Whether the cross-check agrees, or plain sampling needed none.
  double cross_check = kNan;
  std::int64_t sequences = 0;
  std::int64_t checking_sequences = 0;  ///< Those of variance shrinking and the scouts.
  std::string shortfall;  ///< Why the requested error was not reached; empty if it was.
  Regions regions;
  Tally tally;  ///< The figures of the sequences that were drawn from the true distribution.
};

struct Accuracy {
  double relative_error;
  double tail = kTail;  ///< The probability that the truth lies beyond one end of the interval.
  /// If this is set, the run also ends once the interval is wholly on one side of it.
  double limit = kNan;
};

RareEstimate estimate_probability(Trials& trials, const Accuracy& accuracy);

}  // namespace drmpc
