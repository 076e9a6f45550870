// Looks for failure regions that both searches of splitting.hpp may lose: one that no margin leads
// to and that ends on its far side, such as a band of frequencies, or a long run of bad luck.
//
// Scouts are sequences whose random numbers are distorted in many ways. Those that fail walk
// towards the likeliest failures near them. Importance sampling around their ends then gives each
// region its probability.
#pragma once

#include "host/rare/trials.hpp"

namespace drmpc {

struct Scouted {
  Failures failures;  ///< Their weights add up to the estimate.
  Sample weights;     ///< One for each sequence of the importance sampling.
};

/// It takes about 35 times `size` sequences. `guess` is the event's probability, or 0 if unknown.
Scouted scout(Trials& trials, int size, double guess);

}  // namespace drmpc
