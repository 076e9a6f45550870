// Packs a batch's newly stored states into one matrix, and unpacks their terms. This is the only
// file with Thrust, which is slow to compile.
#include <thrust/copy.h>
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/reduce.h>
#include <thrust/scan.h>

#include "kernels/cuda/queue.cuh"
#include "kernels/learning/safe_set.hpp"

namespace drmpc {
namespace {

struct IsAdmissible {
  const SequenceView* sequences;
  int trajectory;

  DRMPC_INLINE bool operator()(int index) const {
    return sequences[index].trajectories[trajectory].admissible;
  }
};

struct LengthOf {
  const SequenceView* sequences;
  int trajectory;

  DRMPC_INLINE int operator()(int index) const {
    return sequences[index].trajectories[trajectory].length;
  }
};

struct ScratchAllocator {
  using value_type = char;
  Scratch* scratch;

  char* allocate(std::ptrdiff_t bytes) const { return static_cast<char*>(scratch->borrow(bytes)); }
  void deallocate(char* memory, std::size_t /*bytes*/) const { scratch->give_back(memory); }
};

/// Calls `move(sequence, entry in its trajectory, entry in the matrix)` for each new state's
/// entries.
template <class Move>
DRMPC_KERNEL void for_new_entries(const ProblemView& problem, const ResidentBatch& batch,
                                  const NewStates& states, Move move) {
  for_queue(batch, states.owner_count, [&](int owner, const Workspace& /*work*/) {
    const SequenceView& sequence = batch.sequences[states.owners[owner]];
    const std::ptrdiff_t start = std::ptrdiff_t{states.offsets[owner]} * problem.states;
    for_each(WarpTeam{}, sequence.trajectories[states.trajectory].length * problem.states,
             [&](int entry) { move(sequence, entry, start + entry); });
  });
}

__global__ void gather_kernel(const ProblemView problem, const ResidentBatch batch,
                              const NewStates states) {
  for_new_entries(problem, batch, states,
                  [&](const SequenceView& sequence, int entry, std::ptrdiff_t to) {
                    const Path path = path_of(problem, sequence, states.trajectory);
                    const int i = entry % problem.states;
                    states.errors[to] =
                        path.points[entry / problem.states * path.stride + i] - problem.target[i];
                  });
}

__global__ void scatter_kernel(const ProblemView problem, const ResidentBatch batch,
                               const NewStates states) {
  for_new_entries(problem, batch, states,
                  [&](const SequenceView& sequence, int entry, std::ptrdiff_t from) {
                    sequence.terms[start_of(problem, states.trajectory) * problem.states + entry] =
                        states.terms[from];
                  });
}

}  // namespace

int list_new_states(const ResidentBatch& batch, NewStates& states, Scratch& scratch,
                    cudaStream_t stream) {
  ScratchAllocator allocator{&scratch};
  const auto policy = [&] { return thrust::cuda::par(allocator).on(stream); };
  const thrust::counting_iterator<int> all(0);
  const int* end = thrust::copy_if(policy(), all, all + batch.count, states.owners,
                                   IsAdmissible{batch.sequences, states.trajectory});
  states.owner_count = static_cast<int>(end - states.owners);
  if (states.owner_count == 0) return 0;
  const auto lengths =
      thrust::make_transform_iterator(states.owners, LengthOf{batch.sequences, states.trajectory});
  thrust::exclusive_scan(policy(), lengths, lengths + states.owner_count, states.offsets, 0);
  return thrust::reduce(policy(), lengths, lengths + states.owner_count, 0);
}

cudaError_t launch_gather(const ProblemView& problem, const ResidentBatch& batch,
                          const NewStates& states, cudaStream_t stream) {
  return launch_teams(gather_kernel, stream, problem, batch, states);
}

cudaError_t launch_scatter(const ProblemView& problem, const ResidentBatch& batch,
                           const NewStates& states, cudaStream_t stream) {
  return launch_teams(scatter_kernel, stream, problem, batch, states);
}

}  // namespace drmpc
