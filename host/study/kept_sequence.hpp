#pragma once

#include "host/results/batch.hpp"
#include "kernels/learning/sequence.hpp"

namespace drmpc {

/// Copies the trajectories out of a finished sequence in host memory. Of `problem` it reads only
/// the sizes.
KeptSequence keep_sequence(const ProblemView& problem, const SequenceView& sequence);

}  // namespace drmpc
