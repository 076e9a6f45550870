// The world's view of the obstacles that move by themselves.
#pragma once

#include "host/model/memory.hpp"
#include "host/task/compiled.hpp"
#include "kernels/world/movers.hpp"

namespace drmpc {

/// They have their slots and recordings, but no shapes yet.
std::vector<Mover> make_movers(const ScaledScenario& real, const SourceDraws& stream,
                               ProblemMemory& memory);

/// Lays out what a drawn parameter can change.
void shape_movers(const ScaledScenario& real, ProblemMemory& memory, std::vector<Mover>& movers);

}  // namespace drmpc
