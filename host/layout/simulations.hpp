// One case of a study, of a single robot or a fleet, laid out for the kernels.
#pragma once

#include <deque>
#include <vector>

#include "host/layout/draws/drawn_scene.hpp"
#include "host/layout/problem_view.hpp"
#include "kernels/loop/sequence.hpp"

namespace drmpc {

/// Each of the `Problems`, with the world. Everything points into `memory`.
class Simulations {
 public:
  Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);

  /// Whether each sequence has a world of its own, in place of the nominal one in `usual`.
  bool draws_scenes() const { return !scenes_.empty(); }
  /// The world of sequence `number`. It points into `memory` too.
  World draw_world(std::uint32_t number, ProblemMemory& memory) const;

  /// The rows of `ResultRows` that one sequence has.
  std::size_t result_rows() const { return (1 + agents.size()) * usual.problem.iterations; }
  /// Lays out one sequence. `sized` is `usual` or `longest`, with the capacity that is wanted. A
  /// fleet keeps its agents' views in `views`.
  SequenceView lay_out_sequence(const Simulation& sized, ResultRows results, Workspace& memory,
                                ProblemMemory& views) const;
  /// Lays out the workspace of one team. A fleet keeps its agents' views in `views`.
  TeamMemory lay_out_team(const Simulation& sized, Workspace& memory, ProblemMemory& views) const;

  Simulation usual{};
  Simulation longest{};
  // For a fleet: the host's copy of what `usual.fleet` points to.
  Fleet fleet{};
  std::vector<AgentView> agents;

 private:
  void add_agents(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);
  void allow_for_draws(const CompiledScenario& scenario);
  static World keep_worlds(const std::vector<WorldParts>& worlds, ProblemMemory& memory);

  std::vector<WorldParts> worlds_;  ///< Each robot's world, and last that of the whole fleet.
  std::deque<DrawnScene> scenes_;   ///< Each robot's scene; empty if no scene is drawn.
};

// These put everything in one block of host memory.
SequenceView lay_out_on_host(const Simulations& all, Workspace& memory);
TeamMemory lay_out_team_on_host(const Simulations& all, Workspace& memory);

using SequenceBlock = LaidOut<SequenceView, lay_out_on_host>;
using TeamBlock = LaidOut<TeamMemory, lay_out_team_on_host>;

}  // namespace drmpc
