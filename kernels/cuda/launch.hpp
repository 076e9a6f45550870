// The launchers. All pointers are to device memory, and all work is queued on `stream`.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>
#include <memory_resource>

#include "kernels/sim/sequence.hpp"

namespace drmpc {

inline constexpr int kWarpLanes = 32;
inline constexpr int kWarpsPerBlock = 4;
inline constexpr int kBlockThreads = kWarpsPerBlock * kWarpLanes;

/// The sequences that are resident on a device, and the teams that work on them.
struct ResidentBatch {
  SequenceView* sequences;  ///< [count]
  TeamMemory* teams;        ///< [blocks * kWarpsPerBlock]
  int* queue;               ///< The next sequence to take. Each launch needs it at 0.
  std::uint32_t first;      ///< The number of the first sequence.
  int count;
  int blocks;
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

/// How many blocks of the planner fit on a multiprocessor of the current device.
cudaError_t resident_blocks(int& blocks);

/// The members of `ClosedLoop`.
enum class Phase : std::uint8_t { kBeginSequence, kPrepare, kDrive, kFinish, kRefine };

/// To refine, `simulation` is the one with the long horizon.
cudaError_t launch_phase(Phase phase, const Simulation& simulation, const ResidentBatch& batch,
                         int iteration, cudaStream_t stream);
/// The same, for the phases that need the whole planner.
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
