// Packs a batch's newly stored states into one matrix, and unpacks their terms. This is the only
// file with Thrust, which is slow to compile.
#include <thrust/copy.h>
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/reduce.h>
#include <thrust/scan.h>

#include "kernels/cuda/launch_teams.cuh"
#include "kernels/cuda/queue.cuh"

namespace drmpc {
namespace {

struct IsAdmissible {
  const SequenceView* sequences;
  int trajectory;

  DRMPC_INLINE bool operator()(int index) const {
    return sequences[index].knowledge.safe_set.trajectories[trajectory].admissible;
  }
};

struct LengthOf {
  const SequenceView* sequences;
  int trajectory;

  DRMPC_INLINE int operator()(int index) const {
    return sequences[index].knowledge.safe_set.lengths[trajectory];
  }
};

}  // namespace

extern "C" __global__ void exchange_kernel(const Simulation simulation, const ResidentBatch batch,
                                           const NewStates states, const Exchange exchange) {
  const Lmpc& problem = simulation.problem;
  const int size = problem.states;
  for (int owner = own_team(); owner < states.owner_count; owner += batch.blocks * kWarpsPerBlock) {
    const SafeSet& set = batch.sequences[states.owners[owner]].knowledge.safe_set;
    const Path path = set.path(problem, states.trajectory);
    const std::ptrdiff_t start = std::ptrdiff_t{states.offsets[owner]} * size;
    for_each(WarpTeam{}, path.count * size, [&](int entry) {
      const int i = entry % size;
      if (exchange == Exchange::kGather) {
        states.errors[start + entry] =
            path.points[entry / size * path.stride + i] - problem.target[i];
      } else {
        set.terms[problem.start_of(states.trajectory) * size + entry] = states.terms[start + entry];
      }
    });
  }
}

int list_new_states(const ResidentBatch& batch, NewStates& states,
                    std::pmr::memory_resource& scratch, cudaStream_t stream) {
  std::pmr::polymorphic_allocator<char> allocator(&scratch);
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

cudaError_t launch_exchange(Exchange exchange, const Simulation& simulation,
                            const ResidentBatch& batch, const NewStates& states,
                            cudaStream_t stream) {
  return launch_teams(exchange_kernel, stream, simulation, batch, states, exchange);
}

}  // namespace drmpc
