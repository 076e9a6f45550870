// A continuous distribution or a log, laid out for scoring.
#pragma once

#include "host/model/memory.hpp"
#include "host/scenario/scenario.hpp"
#include "kernels/world/real_distribution.hpp"

namespace drmpc {

RealDistribution make_real_distribution(const Scenario& scenario, int source,
                                        ProblemMemory& memory);

}  // namespace drmpc
