// A fleet, laid out for the kernels.
#pragma once

#include "host/layout/world_view.hpp"

namespace drmpc {

void make_fleet(const CompiledScenario& scenario, int lanes, ProblemMemory& memory,
                Simulations& all);

/// Lays out one sequence, of a single robot or a fleet. `sized` is one of `all`, with the capacity
/// that is wanted. A fleet keeps its agents' views in `views`, and their outcomes in
/// `agent_outcomes`, so that a GPU can copy those of a whole batch at once.
SequenceView lay_out_any_sequence(const Simulations& all, const Simulation& sized,
                                  Workspace& memory, ProblemMemory& views, Outcome* agent_outcomes);
/// Lays out the workspace of one team. A fleet keeps its agents' views in `views`.
TeamMemory lay_out_any_team(const Simulations& all, const Simulation& sized, Workspace& memory,
                            ProblemMemory& views);

/// The number of `agent_outcomes` in a sequence; 0 for a single robot.
inline std::size_t agent_outcome_count(const Simulations& all) {
  return all.agents.size() * all.usual.problem.iterations;
}

// These put everything in the one block of host memory.
SequenceView lay_out_on_host(const Simulations& all, Workspace& memory);
TeamMemory lay_out_team_on_host(const Simulations& all, Workspace& memory);

using SequenceBlock = LaidOut<SequenceView, lay_out_on_host>;
using TeamBlock = LaidOut<TeamMemory, lay_out_team_on_host>;

}  // namespace drmpc
