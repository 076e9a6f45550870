// Finds the laws under which a rare event is common, by the cross-entropy method (Rubinstein,
// 1997).
//
// No score says how near a sequence came to failing, so the search starts from outside. It leaves
// the true law in many directions until sequences fail. From each direction, it then fits a law to
// the failures that the true law finds likeliest, again and again, which leads back to the nearest
// way to fail. Each way keeps a law of its own.
#pragma once

#include <cstdint>
#include <vector>

#include "host/study/tilted_sampler.hpp"

namespace drmpc {

/// Laws to take in turn, in which the better ones repeat, and the true one has a place. Empty if
/// nothing failed. It runs no more than `budget` sequences.
std::vector<Vector> find_tilts(const Tilts& tilts, TiltedSampler& sampler, std::int64_t budget);

}  // namespace drmpc
