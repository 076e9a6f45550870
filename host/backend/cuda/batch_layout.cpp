#include "host/backend/cuda/batch_layout.hpp"

#include <algorithm>

#include "host/compile/memory.hpp"

namespace drmpc::gpu {

Simulation with_room(Simulation simulation, int points) {
  simulation.problem.max_length = std::min(points, simulation.problem.length_limit);
  return simulation;
}

int first_room(const Lmpc& longest) {
  return longest.steering != nullptr || longest.is_agent()
             ? longest.length_limit
             : longest.initial_length + 2 * longest.horizon;
}

BatchLayout lay_out_batch(const Simulations& views, const Simulation& simulation, int count,
                          int most_blocks, std::byte* block) {
  const Lmpc& problem = simulation.problem;
  const int blocks = std::min(most_blocks, (count + kWarpsPerBlock - 1) / kWarpsPerBlock);
  const int teams = blocks * kWarpsPerBlock;
  const std::size_t longest = static_cast<std::size_t>(count) * problem.max_length;
  Carver memory(block);
  BatchLayout layout{};
  layout.columns = (longest + kTileColumns - 1) / kTileColumns * kTileColumns;
  // The matrices come first, where their alignment does not depend on `count` either.
  layout.new_states.errors = memory.take<double>(layout.columns, problem.states);
  layout.new_states.terms = memory.take<double>(layout.columns, problem.states);
  layout.new_states.owners = memory.take<int>(count);
  layout.new_states.offsets = memory.take<int>(count);
  layout.outcomes = memory.take<Outcome>(count, problem.iterations);
  layout.batch = {memory.take<SequenceView>(count),
                  memory.take<TeamMemory>(teams),
                  memory.take<Pause>(teams),
                  memory.take<Progress>(1),
                  0,
                  count,
                  blocks,
                  0};
  const Upload later = [&](void* to, std::span<const std::byte> bytes) {
    layout.agents.emplace_back(to, std::vector(bytes.begin(), bytes.end()));
  };
  for (std::ptrdiff_t index = 0; index < count; ++index) {
    SequenceView& view =
        layout.sequences.emplace_back(carve_any_sequence(views, simulation, memory, later));
    if (block != nullptr) view.record.outcomes = layout.outcomes + index * problem.iterations;
  }
  for (int team = 0; team < teams; ++team)
    layout.teams.push_back(carve_any_team(views, simulation, memory, later));
  clear_padding(layout.sequences);
  clear_padding(layout.teams);
  layout.bytes = memory.used();
  return layout;
}

void upload_views(const BatchLayout& layout, const Stream& stream) {
  stream.upload(layout.sequences.data(), sizeof(SequenceView) * layout.sequences.size(),
                layout.batch.sequences);
  stream.upload(layout.teams.data(), sizeof(TeamMemory) * layout.teams.size(), layout.batch.teams);
  for (const auto& [to, bytes] : layout.agents) stream.upload(bytes.data(), bytes.size(), to);
  stream.clear(layout.batch.pauses, sizeof(Pause) * layout.teams.size());
}

std::size_t sequence_bytes(const Simulations& views, const Simulation& simulation) {
  Carver memory;
  carve_any_sequence(views, simulation, memory, {});
  return memory.used();
}

}  // namespace drmpc::gpu
