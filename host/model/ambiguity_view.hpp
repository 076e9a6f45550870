// Ambiguity sets by name, and as the kernels take them.
#pragma once

#include "host/model/memory.hpp"
#include "kernels/risk/sets.hpp"

namespace drmpc {

/// The set has no centre or radius yet. `support` has a row for each of the `size` points, if the
/// set reads them.
AmbiguitySet make_ambiguity_set(Ambiguity kind, double beta, int size, const Matrix& support,
                                ProblemMemory& memory);

/// `probability` is the confidence that the set contains the true distribution, or 0 if the radius
/// is fixed.
Confidence make_confidence(Ambiguity kind, const Matrix& support, double probability);

/// The radius at which the set guards against every support point, whatever the samples.
double robust_radius(Ambiguity kind, double beta, const Matrix& support);

}  // namespace drmpc
