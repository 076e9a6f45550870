// Builds the condensed problem that kernels/ocp/condensed.hpp defines.
#pragma once

#include <vector>

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// `offsets` and `stages` are the constraint's. It leaves `rounding` to the caller.
Condensed condense(const CompiledScenario& scenario, const std::vector<int>& offsets, int stages,
                   int lanes, ProblemMemory& memory);

/// The number of directions in which the inputs of one plan can move its last state.
int reachable_directions(const CompiledScenario& scenario);

/// An extended vector that holds `input` and `state` at each stage, and `rest` after the rows.
Vector tiled(const Vector& input, const Vector& state, const Condensed& shape, double rest);

/// `size` rows of `count` standard normal numbers, in opposite pairs. A row repeats after
/// `kBankSize`.
Matrix random_departures(int size, int count, std::uint64_t seed);

}  // namespace drmpc
