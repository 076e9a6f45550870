// `drmpc verify --rare`: verdicts on requirements that plain sampling cannot decide.
#pragma once

#include "host/study/verify.hpp"

namespace drmpc {

/// `verify_scenario`, which stops plain sampling for a requirement that would need far more
/// sequences than the estimator of rare events, and then uses that. Each such requirement may take
/// up to `most_sequences` of its own.
Verdicts verify_with_rare_events(const Cases& cases, std::int64_t most_sequences,
                                 const std::filesystem::path& output, const RunSettings& settings,
                                 Control& control);

}  // namespace drmpc
