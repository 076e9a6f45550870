// A continuous law or a log, laid out for scoring.
#pragma once

#include "host/compile/memory.hpp"
#include "host/scenario/scenario.hpp"
#include "kernels/sim/real_law.hpp"

namespace drmpc {

RealLaw make_real_law(const Scenario& scenario, int source, ProblemMemory& memory);

/// The same law on at most a few thousand points, for its CVaR.
struct FineLaw {
  Matrix points;
  Vector masses;
};

FineLaw fine_law(const Uncertainty& uncertainty, double beta);

/// Those that stand for three continuous components or more: enough to fill the tail, within
/// reason.
int scattered_points(double beta, int components);

}  // namespace drmpc
