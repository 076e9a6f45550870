// A fleet, laid out for the kernels.
#pragma once

#include <functional>

#include "host/compile/world_view.hpp"

namespace drmpc {

void make_fleet(const CompiledScenario& scenario, int lanes, ProblemMemory& memory,
                Simulations& all);

/// Puts bytes into the memory that is being carved.
using Upload = std::function<void(void* to, std::span<const std::byte> bytes)>;
void upload_on_host(void* to, std::span<const std::byte> bytes);

// As `carve_sequence` and `carve_team`, and for a fleet too, whose memory holds the views of its
// agents. `sized` is one of `all`, with the room that is wanted.
SequenceView carve_any_sequence(const Simulations& all, const Simulation& sized, Carver& memory,
                                const Upload& upload);
TeamMemory carve_any_team(const Simulations& all, const Simulation& sized, Carver& memory,
                          const Upload& upload);

inline SequenceView carve_on_host(const Simulations& all, Carver& memory) {
  return carve_any_sequence(all, all.usual, memory, upload_on_host);
}
inline TeamMemory carve_team_on_host(const Simulations& all, Carver& memory) {
  return carve_any_team(all, all.longest, memory, upload_on_host);
}

using SequenceBlock = Carved<SequenceView, carve_on_host>;
using TeamBlock = Carved<TeamMemory, carve_team_on_host>;

}  // namespace drmpc
