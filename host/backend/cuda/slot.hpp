// A stream with memory for one batch. Each device has two, so that one computes while the other's
// results are copied and written.
#pragma once

#include <cstddef>
#include <vector>

#include "host/backend/backend.hpp"
#include "host/backend/cuda/batch_layout.hpp"
#include "host/backend/cuda/device_problem.hpp"
#include "host/backend/cuda/devices.hpp"
#include "host/backend/kept_sequence.hpp"

namespace drmpc::gpu {

/// A pool that keeps freed blocks for reuse, because freeing device memory would stall every
/// stream.
class ScratchPool final : public std::pmr::memory_resource {
  void* do_allocate(std::size_t bytes, std::size_t alignment) override;
  void do_deallocate(void* memory, std::size_t bytes, std::size_t alignment) override;
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  struct Loan {
    Memory memory;
    std::size_t bytes;
    bool lent;
  };

  std::vector<Loan> loans_;
};

class Slot {
 public:
  /// The slot sizes its batches to fit in `budget` bytes of the device's memory.
  Slot(const Device& device, std::size_t budget);

  const Stream& stream() const { return stream_; }
  /// The sequences that the slot should take at once: at least 1, and up to eight for each resident
  /// warp.
  int capacity(const DeviceProblem& problem) const {
    return capacity(
        shape_of(problem, problem.trajectory_capacity, problem.views.usual.world.runs_in_lanes));
  }
  /// Gives up its batch's memory, and takes at most half as much from now on.
  void shrink();
  /// Runs the sequences of `batch` that have no results yet, in smaller pieces if memory runs out.
  /// Throws OutOfMemory if not even one sequence fits.
  void run(DeviceProblem& problem, const Keeper& keeper, Batch& batch, Control& control);

 private:
  /// Sequences on the device.
  struct Piece {
    const BatchShape& shape;
    const CompiledKernel* compiled;
    BatchLayout layout;
    Control& control;
    std::int64_t iterations = 0;  ///< The iterations that have been added to the control's count.
    bool lacks_capacity = false;
  };

  BatchShape shape_of(const DeviceProblem& problem, int trajectory_capacity, bool in_lanes) const;
  int capacity(const BatchShape& shape) const;
  void place(Piece& piece, int first, int count);
  void place_worlds(Piece& piece);
  cudaError_t launch(const Piece& piece, Phase phase, int iteration) const;
  /// These return false if the study was stopped, or a trajectory outgrew its capacity.
  bool run_phase(Piece& piece, Phase phase, int iteration);
  bool run_iterations(Piece& piece);
  void condense_new_states(const Simulation& simulation, BatchLayout& layout, int trajectory);
  void fetch(const Piece& piece, const Keeper& keeper, Batch& batch);
  void fetch_kept(const Piece& piece, const Keeper& keeper, Batch& batch);

  Stream stream_;
  std::size_t budget_;  ///< Lowered whenever memory runs out.
  ResidentBlocks resident_;
  int cycles_;  ///< The clock cycles after which a launch begins no further plan.
  Memory progress_ = pinned_memory(sizeof(Progress));
  ScratchPool scratch_;
  Memory device_ = no_memory();
  Memory worlds_ = no_memory();   ///< On the device, if each sequence draws its own.
  Memory results_ = no_memory();  ///< Pinned, like `kept_`.
  Memory kept_ = no_memory();
  std::size_t device_bytes_ = 0;
  std::size_t world_bytes_ = 0;
  std::size_t result_bytes_ = 0;
  std::size_t kept_bytes_ = 0;
};

}  // namespace drmpc::gpu
