// A continuous law or a log, laid out for scoring.
#pragma once

#include "host/compile/memory.hpp"
#include "host/scenario/scenario.hpp"
#include "kernels/sim/real_law.hpp"

namespace drmpc {

RealLaw make_real_law(const Scenario& scenario, int source, ProblemMemory& memory);

}  // namespace drmpc
