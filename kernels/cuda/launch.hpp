// The launchers. All pointers are to device memory, and all work is queued on `stream`.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>
#include <memory_resource>

#include "kernels/cuda/grid.hpp"
#include "kernels/loop/phase_table.hpp"
#include "kernels/loop/sequence.hpp"

namespace drmpc {

/// How far a batch is with one phase, which may take several launches. It must begin as zeros.
struct Progress {
  int taken;  ///< Items, from the queue.
  int done;
  int lacking_capacity;
};

/// The sequence that a team was driving when its launch ran out of time.
struct Continuation {
  int sequence;  ///< Counted from 1; or 0 for none.
  Plan plan;
};

/// The sequences that are resident on a device, and the teams that work on them.
struct ResidentBatch {
  const SequenceView* sequences;  ///< [count]
  const TeamMemory* teams;        ///< [blocks * kWarpsPerBlock]
  Continuation* continuations;    ///< [blocks * kWarpsPerBlock]
  const World* worlds;  ///< [count], if each sequence draws a scene of its own; and else null.
  Progress* progress;
  std::uint32_t first;  ///< The number of the first sequence.
  int count;
  int blocks;
  int cycles;  ///< Of its clock, after which a team begins no further plan or sequence.
};

/// The states that one iteration added to the safe sets of a batch, side by side as the columns of
/// a matrix, so that one product condenses them all.
struct NewStates {
  int trajectory;
  int owner_count;  ///< The sequences in which it is admissible.
  int* owners;      ///< [count]
  int* offsets;     ///< [count]: each owner's first column.
  double* errors;   ///< Column-major: the states less the target.
  double* terms;    ///< Column-major.
};

// How many blocks of each kernel fit on a multiprocessor of the current device.
cudaError_t bookkeeping_occupancy(int& blocks);
cudaError_t linear_occupancy(int& blocks);
cudaError_t general_occupancy(int& blocks);

// Each of these goes on with a phase for a while. To refine, `simulation` has the long horizon.
cudaError_t launch_bookkeeping(Phase phase, const Simulation& simulation,
                               const ResidentBatch& batch, int iteration, cudaStream_t stream);
cudaError_t launch_linear(const Simulation& simulation, const ResidentBatch& batch, int iteration,
                          cudaStream_t stream);
cudaError_t launch_general(Phase phase, const Simulation& simulation, const ResidentBatch& batch,
                           int iteration, cudaStream_t stream);

/// Fills in the owners and their offsets, and returns the number of columns. It waits for the
/// stream, and throws as Thrust does. Its temporaries come from `scratch`, on the device.
int list_new_states(const ResidentBatch& batch, NewStates& states,
                    std::pmr::memory_resource& scratch, cudaStream_t stream);

/// From the sequences to `errors`, and from `terms` back to the sequences.
enum class Exchange : std::uint8_t { kGather, kScatter };
cudaError_t launch_exchange(Exchange exchange, const Simulation& simulation,
                            const ResidentBatch& batch, const NewStates& states,
                            cudaStream_t stream);

}  // namespace drmpc
