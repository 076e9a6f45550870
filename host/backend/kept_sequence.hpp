#pragma once

#include "host/results/batch.hpp"
#include "kernels/sim/sequence.hpp"

namespace drmpc {

/// Copies the trajectories out of a finished sequence in host memory. Of `problem` it reads only
/// the sizes.
KeptSequence keep_sequence(const Lmpc& problem, const SequenceView& sequence);

}  // namespace drmpc
