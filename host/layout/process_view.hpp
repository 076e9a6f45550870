// Random processes and their distributions, laid out for the kernels.
#pragma once

#include <span>

#include "host/model/memory.hpp"
#include "host/scenario/process.hpp"
#include "host/task/compiled.hpp"
#include "kernels/core/marginal.hpp"
#include "kernels/world/source_draws.hpp"

namespace drmpc {

// The numbers of the streams. The sources of w have those from 0, and each part of [plant] has a
// range of its own after them.
inline constexpr int kStreamsOfAPart = 4096;
inline constexpr int kVaryStream = 5 * kStreamsOfAPart;
inline constexpr int kFirstTrackStream = 6 * kStreamsOfAPart;

/// What the draws of all sources have in common: the seed, and any numbers that are given.
SourceDraws make_stream(const CompiledScenario& scenario, ProblemMemory& memory);

/// The cumulative sum reaches exactly 1 at the last point with any mass, so that no later point can
/// be drawn.
Vector cumulative_of(std::span<const double> probabilities);

/// The table is in this `unit`. It leaves out the tails that no uniform random number reaches.
QuantileTable tabulate(const Marginal& distribution, double unit, ProblemMemory& memory);

/// `rows` is the length of the process's log, if it has one, and a run takes `steps` of them.
const Process* make_process(const ProcessTable& table, int rows, int steps, ProblemMemory& memory);

}  // namespace drmpc
