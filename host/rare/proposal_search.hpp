// Finds proposal distributions under which a rare event is common, by the cross-entropy method
// (Rubinstein, 1997).
//
// No score says how near a sequence came to failing, so the search starts far from the true
// distribution. It moves away in many directions until sequences fail. For each direction, it then
// repeatedly fits a distribution to the failures that are likeliest under the true distribution,
// which leads back to the nearest failure mode. Each mode keeps a proposal distribution of its own.
//
// A failure mode that no direction led to is likely to be missed, and the estimate is then too low.
// That is hardest to rule out with many support points or sources, or where the samples must
// mislead first in one direction and later in another.
#pragma once

#include <cstdint>
#include <vector>

#include "host/rare/proposal_sampler.hpp"

namespace drmpc {

/// Returns distributions for the sequences to use in turn. The better ones are repeated, and the
/// true one is included. Empty if nothing failed. It runs no more than `budget` sequences.
std::vector<Vector> find_proposals(const Proposals& proposals, ProposalSampler& sampler,
                                   std::int64_t budget);

}  // namespace drmpc
