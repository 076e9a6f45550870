// The launchers. All pointers are to device memory, and all work is queued on `stream`.
//
// The work maps to the hardware as follows.
//
//  - A batch has up to eight sequences for each resident warp. They stay on the device through all
//    their iterations.
//  - One warp runs an iteration of a sequence, even for a whole fleet, and then takes the next
//    sequence from a queue (queue.cuh). A launch never has more warps than fit on the device.
//  - Each lane takes one terminal state, ray, stage, or entry of a vector or matrix.
//  - A feedback controller has no search, so there each lane takes a sequence of its own.
//  - Among obstacles, the support points are divided among the lanes that have no stage
//    (core/spread.hpp). Otherwise each lane loops over them.
//  - What all lanes hold alike, such as the problem, the plan and the state of the search, has one
//    copy for each warp, in shared memory.
//  - Thrust finds which sequences stored a trajectory, and where its states go (new_states.cu).
//    cuBLAS then computes their terms, 8,192 states at a time whatever the batch.
//
// For a long study, compiled.cuh takes the place of the linear and the general kernel.
//
// host/backend/cuda drives the launches. Each GPU has two streams, so one computes while the
// other's results are copied, and batches use at most 80 % of the free memory. A case begins with
// capacity for trajectories two horizons longer than the initial one. If a trajectory outgrows
// that, the capacity is doubled, up to `Ocp::length_limit`, and the batch begins again. A plant or
// a fleet has the full capacity from the start.
//
// When memory runs out, the batch is halved. Any other failure ends the run and names the call, and
// the sequences that had finished are kept.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>
#include <memory_resource>

#include "kernels/cuda/resident_batch.hpp"
#include "kernels/loop/phase_table.hpp"

namespace drmpc {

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
cudaError_t lanes_occupancy(int& blocks);
cudaError_t linear_occupancy(int& blocks);
cudaError_t general_occupancy(int& blocks);

// Each of these works on a phase until it is done or `batch.cycles` have passed. For
// `Phase::kRefine`, `simulation` must have the long horizon.
cudaError_t launch_bookkeeping(Phase phase, const Simulation& simulation,
                               const ResidentBatch& batch, int iteration, cudaStream_t stream);
cudaError_t launch_lanes(const Simulation& simulation, const ResidentBatch& batch, int iteration,
                         cudaStream_t stream);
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
