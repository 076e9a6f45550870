// Random processes and their distributions, laid out for the kernels.
#pragma once

#include <span>

#include "host/model/memory.hpp"
#include "host/scenario/process.hpp"
#include "kernels/core/marginal.hpp"
#include "kernels/world/process.hpp"

namespace drmpc {

/// The cumulative sum reaches exactly 1 at the last point with any mass, so that no later point can
/// be drawn.
Vector cumulative_of(std::span<const double> probabilities);

/// The table is in this `unit`. It leaves out the tails that no uniform random number reaches.
QuantileTable tabulate(const Marginal& distribution, double unit, ProblemMemory& memory);

/// `rows` is the length of the process's log, if it has one, and a run takes `steps` of them.
const Process* make_process(const ProcessTable& table, int rows, int steps, ProblemMemory& memory);

}  // namespace drmpc
