// Finds the distributions under which a rare event is common, by the cross-entropy method
// (Rubinstein, 1997).
//
// No score says how near a sequence came to failing, so the search starts from outside. It leaves
// the true distribution in many directions until sequences fail. From each direction, it then fits
// a distribution to the failures that the true distribution finds likeliest, again and again, which
// leads back to the nearest way to fail. Each way keeps a distribution of its own.
#pragma once

#include <cstdint>
#include <vector>

#include "host/rare/proposal_sampler.hpp"

namespace drmpc {

/// Distributions to take in turn, in which the better ones repeat, and the true one has a place.
/// Empty if nothing failed. It runs no more than `budget` sequences.
std::vector<Vector> find_proposals(const Proposals& proposals, ProposalSampler& sampler,
                                   std::int64_t budget);

}  // namespace drmpc
