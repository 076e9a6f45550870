// The launchers. All pointers are to device memory, and all work is queued on `stream`.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>

#include "kernels/learning/sequence.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

inline constexpr int kWarpLanes = 32;
inline constexpr int kWarpsPerBlock = 4;
inline constexpr int kBlockThreads = kWarpsPerBlock * kWarpLanes;

/// The sequences that are resident on a device, and the teams that work on them.
struct ResidentBatch {
  SequenceView* sequences;  ///< [count]
  Workspace* workspaces;    ///< [blocks * kWarpsPerBlock]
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

/// Device memory for Thrust's temporaries, which it would otherwise allocate at every call.
class Scratch {
 public:
  Scratch() = default;
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  virtual ~Scratch() = default;

  virtual void* borrow(std::size_t bytes) = 0;
  virtual void give_back(void* memory) = 0;
};

/// How many blocks of the planner fit on a multiprocessor of the current device.
cudaError_t resident_blocks(int& blocks);

cudaError_t launch_begin(const ProblemView& problem, const ResidentBatch& batch,
                         cudaStream_t stream);
cudaError_t launch_iteration(const ProblemView& problem, const ResidentBatch& batch, int iteration,
                             cudaStream_t stream);

enum class GeneralPhase : std::uint8_t { kDrive, kRefine };

/// To refine, `problem` is the one with the long horizon.
cudaError_t launch_general(const ProblemView& problem, const ResidentBatch& batch, int iteration,
                           GeneralPhase phase, cudaStream_t stream);

/// Fills in the owners and their offsets, and returns the number of columns. It waits for the
/// stream, and throws as Thrust does.
int list_new_states(const ResidentBatch& batch, NewStates& states, Scratch& scratch,
                    cudaStream_t stream);
/// From the sequences to `errors`, and from `terms` back to the sequences.
cudaError_t launch_gather(const ProblemView& problem, const ResidentBatch& batch,
                          const NewStates& states, cudaStream_t stream);
cudaError_t launch_scatter(const ProblemView& problem, const ResidentBatch& batch,
                           const NewStates& states, cudaStream_t stream);

}  // namespace drmpc
