// Where a batch's arrays lie in one block of device memory.
#pragma once

#include <cstddef>
#include <vector>

#include "host/backend/cuda/stream.hpp"
#include "host/compile/fleet_view.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {

/// cuBLAS picks its kernel, and with it the order of its sums, by the shape of a product. So new
/// states are always multiplied this many at a time, whatever the size of the batch.
inline constexpr int kTileColumns = 8192;

struct BatchLayout {
  ResidentBatch batch;
  NewStates new_states;
  Outcome* outcomes;    ///< [count][iterations], so that one copy fetches them all.
  std::size_t columns;  ///< Room in the matrices of `new_states`: whole tiles.
  /// What `upload_views` puts in `batch.sequences` and `batch.teams`.
  std::vector<SequenceView> sequences;
  std::vector<TeamMemory> teams;
  std::vector<std::pair<void*, std::vector<std::byte>>> agents;  ///< Their views, and where to.
  std::size_t bytes;
};

// Few trajectories come near their limit, so a case begins with less room, and gets more if one
// outgrows it. No result depends on that.
int first_room(const Lmpc& longest);
Simulation with_room(Simulation simulation, int points);

/// Lays out `count` sequences, and teams for them up to `most_blocks`. With no `block`, it
/// measures. `simulation` is the one with the longest horizon.
BatchLayout lay_out_batch(const Simulations& views, const Simulation& simulation, int count,
                          int most_blocks, std::byte* block);

void upload_views(const BatchLayout& layout, const Stream& stream);

std::size_t sequence_bytes(const Simulations& views, const Simulation& simulation);

}  // namespace drmpc::gpu
