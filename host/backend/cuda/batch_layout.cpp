#include "host/backend/cuda/batch_layout.hpp"

#include <algorithm>

#include "host/model/memory.hpp"

namespace drmpc::gpu {

Simulation with_capacity(Simulation simulation, int points) {
  simulation.problem.max_length = std::min(points, simulation.problem.length_limit);
  return simulation;
}

int first_capacity(const Lmpc& longest) {
  return longest.user != nullptr || longest.is_agent()
             ? longest.length_limit
             : longest.initial_length + 2 * longest.horizon;
}

BatchShape::BatchShape(const Simulations& views, int trajectory_capacity, int most_blocks,
                       bool in_lanes)
    : views_(views),
      usual_(with_capacity(views.usual, trajectory_capacity)),
      longest_(with_capacity(views.longest, trajectory_capacity)),
      most_blocks_(most_blocks),
      in_lanes_(in_lanes) {
  const auto measure = [](auto lay_out) {
    Workspace arrays;
    StagedMemory staged;
    lay_out(arrays, staged);
    return Footprint{arrays.used(), staged.image.size()};
  };
  sequence_ = measure([&](Workspace& arrays, ProblemMemory& staged) {
    if (!in_lanes) views_.lay_out_sequence(longest_, {}, arrays, staged);
  });
  team_ = measure([&](Workspace& arrays, ProblemMemory& staged) {
    views_.lay_out_team(longest_, arrays, staged);
  });
}

ResultRows BatchShape::lay_out_results(int count, Workspace& memory) const {
  const std::size_t rows = count * views_.result_rows();
  return {memory.take<Outcome>(rows), memory.take(rows, usual_.world.metric_count)};
}

ResultRows BatchShape::results_of(std::byte* block, int count, int index) const {
  Workspace memory(block);
  return lay_out_results(count, memory)
      .after(index * views_.result_rows(), usual_.world.metric_count);
}

BatchLayout BatchShape::lay_out_regions(int count, Workspace& memory) const {
  const Lmpc& problem = longest_.problem;
  BatchLayout layout{};
  layout.batch.count = count;
  layout.batch.blocks =
      std::min(most_blocks_, (count + sequences_in_block() - 1) / sequences_in_block());
  const int teams = layout.batch.blocks * kWarpsPerBlock;
  const int resident = in_lanes_ ? 0 : count;
  const std::size_t most_states = static_cast<std::size_t>(resident) * problem.max_length;
  layout.columns = (most_states + kTileColumns - 1) / kTileColumns * kTileColumns;
  // The matrices come first, where their alignment does not depend on `count`.
  layout.new_states.errors = memory.take<double>(layout.columns, problem.states);
  layout.new_states.terms = memory.take<double>(layout.columns, problem.states);
  layout.new_states.owners = memory.take<int>(resident);
  layout.new_states.offsets = memory.take<int>(resident);
  Workspace sizing;
  lay_out_results(count, sizing);
  layout.result_bytes = sizing.used();
  layout.results = memory.take<std::byte>(layout.result_bytes);
  layout.batch.continuations = memory.take<Continuation>(teams);
  layout.batch.progress = memory.take<Progress>(1);
  layout.sequence_blocks = memory.take<std::byte>(count, sequence_.arrays);
  layout.team_blocks = memory.take<std::byte>(teams, team_.arrays);
  Workspace lists;
  lists.take<SequenceView>(resident);
  lists.take<TeamMemory>(teams);
  layout.views =
      memory.take<std::byte>(lists.used() + count * sequence_.views + teams * team_.views);
  return layout;
}

std::size_t BatchShape::bytes(int count) const {
  Workspace memory;
  lay_out_regions(count, memory);
  return memory.used();
}

BatchLayout BatchShape::lay_out(int count, std::byte* block) const {
  Workspace memory(block);
  BatchLayout layout = lay_out_regions(count, memory);
  StagedMemory staged(layout.views);

  Workspace sequence_memory(layout.sequence_blocks);
  std::vector<SequenceView> sequences(in_lanes_ ? 0 : count);
  for (int index = 0; index < std::ssize(sequences); ++index) {
    sequences[index] = views_.lay_out_sequence(longest_, results_of(layout.results, count, index),
                                               sequence_memory, staged);
  }
  Workspace team_memory(layout.team_blocks);
  std::vector<TeamMemory> teams(std::size_t{kWarpsPerBlock} * layout.batch.blocks);
  for (TeamMemory& team : teams) team = views_.lay_out_team(longest_, team_memory, staged);

  layout.batch.sequences = staged.keep(std::move(sequences));
  layout.batch.results = results_of(layout.results, count, 0);
  layout.batch.teams = staged.keep(std::move(teams));
  layout.image = std::move(staged.image);
  return layout;
}

}  // namespace drmpc::gpu
