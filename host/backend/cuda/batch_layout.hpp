// Where a batch's arrays lie in one block of device memory.
#pragma once

#include <cstddef>
#include <vector>

#include "host/layout/simulations.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {

/// cuBLAS picks its kernel, and with it the order of its sums, by the shape of a product. So new
/// states are always multiplied this many at a time, whatever the size of the batch.
inline constexpr int kTileColumns = 8192;

// The capacity for a trajectory that a case begins with. Few trajectories come near their limit, so
// it is two horizons more than the initial trajectory, and is doubled when one outgrows it. A plant
// or a fleet gets the whole limit at once. No result depends on the capacity.
int first_capacity(const Lmpc& longest);
Simulation with_capacity(Simulation simulation, int points);

/// Gathers arrays in an image on the host, and gives the addresses that they will have once the
/// image is copied to `device`. With no `device`, it only measures.
class StagedMemory final : public ProblemMemory {
 public:
  explicit StagedMemory(std::byte* device = nullptr) : places_(device) {}

  std::vector<std::byte> image;

 private:
  const void* keep_bytes(std::span<const std::byte> bytes) override {
    image.insert(image.end(), bytes.begin(), bytes.end());
    const std::byte* place = places_.take<std::byte>(bytes.size());
    image.resize(places_.used());
    return place;
  }

  Workspace places_;
};

/// The arrays of one batch. Whatever crosses to or from the host lies together for all sequences,
/// so the number of copies does not grow with the batch.
struct BatchLayout {
  ResidentBatch batch;
  NewStates new_states;
  std::size_t columns;  ///< The capacity of the matrices of `new_states`, in whole tiles.
  std::byte* results;   ///< The `ResultRows` of all the sequences.
  std::size_t result_bytes;
  std::byte* sequence_blocks;    ///< [sequence][BatchShape::sequence_bytes()]
  std::byte* team_blocks;        ///< [team]
  std::byte* views;              ///< Every structure of pointers into those blocks.
  std::vector<std::byte> image;  ///< On the host: what must be copied to `views`.
};

/// Measures one sequence and one team of a case, from which the size of any batch follows.
class BatchShape {
 public:
  /// Trajectories can hold `trajectory_capacity` points. A batch has at most `most_blocks` blocks
  /// of teams. Sequences that run `in_lanes` have no memory but that of their results.
  BatchShape(const Simulations& views, int trajectory_capacity, int most_blocks, bool in_lanes);

  const Simulations& views() const { return views_; }
  const Simulation& usual() const { return usual_; }
  const Simulation& longest() const { return longest_; }
  bool runs_in_lanes() const { return in_lanes_; }
  /// The most sequences that run at the same time.
  int most_at_once() const { return most_blocks_ * sequences_in_block(); }
  std::size_t sequence_bytes() const { return sequence_.arrays; }

  /// The device memory for a batch of `count` sequences. It takes constant time.
  std::size_t bytes(int count) const;
  /// `block` must have `bytes(count)`.
  BatchLayout lay_out(int count, std::byte* block) const;
  /// The results of sequence `index`, in a block of `results` for `count`, or in a copy of one.
  ResultRows results_of(std::byte* block, int count, int index) const;

 private:
  struct Footprint {
    std::size_t arrays;
    std::size_t views;  ///< The bytes of the views of a fleet's agents.
  };

  int sequences_in_block() const { return kWarpsPerBlock * (in_lanes_ ? kSideBySide : 1); }
  ResultRows lay_out_results(int count, Workspace& memory) const;
  BatchLayout lay_out_regions(int count, Workspace& memory) const;

  const Simulations& views_;
  Simulation usual_;
  Simulation longest_;
  int most_blocks_;
  bool in_lanes_;
  Footprint sequence_{};
  Footprint team_{};
};

}  // namespace drmpc::gpu
