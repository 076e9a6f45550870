// Keeps the index of safe states in step with the stored trajectories.
#pragma once

#include "kernels/learning/safe_set.hpp"

namespace drmpc {

inline constexpr int kNoEntry = -1;

/// The entry that holds exactly `state`.
template <Team T>
DRMPC_KERNEL int find_entry(T team, const ProblemView& problem, const SequenceView& sequence,
                            const double* state, double key) {
  const SafeIndex& index = sequence.index;
  const int count = *index.entries.count;
  for (int first = 0; first < count; first += T::width) {
    const Mask<T> match = team.load(index.key + first) == key;
    if (!team.any(match)) continue;
    const int entry = first + first_lane(team, match);
    if (entry >= count) break;
    const double* known =
        sequence.points + std::ptrdiff_t{index.entries.source[entry]} * problem.width();
    bool same = true;
    for (int i = 0; i < problem.states; ++i) same = same && known[i] == state[i];
    return same ? entry : kNoEntry;
  }
  return kNoEntry;
}

/// Takes an empty entry in the block of `step`, or in a new block if that is full.
template <Team T>
DRMPC_KERNEL int take_entry(T team, const ProblemView& problem, const SafeIndex& index, int step) {
  const SafeStates& entries = index.entries;
  const bool is_full = index.next_entry[step] % kBlockSize == 0;
  const int entry = is_full ? *entries.count : index.next_entry[step];
  const int block = entry / kBlockSize;
  if (is_full) {
    for_each(team, problem.states, [&](int i) {
      index.low[i * index.block_stride + block] = kInfinity;
      index.high[i * index.block_stride + block] = -kInfinity;
      for (int k = 0; k < kBlockSize; ++k) entries.terms[i * entries.stride + entry + k] = 0;
    });
    for_each(team, kBlockSize, [&](int k) {
      entries.cost_to_go[entry + k] = kInfinity;
      index.key[entry + k] = kNan;
    });
  }
  once(team, [&] {
    index.next_entry[step] = entry + 1;
    if (!is_full) return;
    index.cheapest[block] = kInfinity;
    *entries.count += kBlockSize;
  });
  return entry;
}

/// Enters a stored point, unless its state is there with no higher a cost-to-go.
template <Team T>
DRMPC_KERNEL void enter_state(T team, const ProblemView& problem, const SequenceView& sequence,
                              int trajectory, int step) {
  constexpr double kMixer = 0.7853981633974483;  // irrational, so that round states rarely clash
  const SafeIndex& index = sequence.index;
  const SafeStates& entries = index.entries;
  const std::ptrdiff_t source = start_of(problem, trajectory) + step;
  const double* state = sequence.points + source * problem.width();
  const double cost_to_go = sequence.cost_to_go[source];
  // If g varies in time, a dearer path from the same state may be the only one that is safe later.
  double key = problem.constraint.varies_in_time ? cost_to_go : 0;
  for (int i = 0; i < problem.states; ++i) key = key * kMixer + state[i];
  int entry = find_entry(team, problem, sequence, state, key);
  if (entry != kNoEntry && entries.cost_to_go[entry] <= cost_to_go) return;
  if (entry == kNoEntry) entry = take_entry(team, problem, index, step);

  const int block = entry / kBlockSize;
  for_each(team, problem.states, [&](int i) {
    const double term = sequence.terms[source * problem.states + i];
    const std::ptrdiff_t side = i * index.block_stride + block;
    entries.terms[i * entries.stride + entry] = term;
    index.low[side] = lesser(index.low[side], term);
    index.high[side] = greater(index.high[side], term);
  });
  once(team, [&] {
    index.key[entry] = key;
    index.cheapest[block] = lesser(index.cheapest[block], cost_to_go);
    entries.cost_to_go[entry] = cost_to_go;
    entries.source[entry] = static_cast<int>(source);
  });
}

/// Brings the index up to date with the stored trajectories before `end`.
template <Team T>
DRMPC_STAGE void update_index(T team, const ProblemView& problem, const SequenceView& sequence,
                              int end) {
  const SafeIndex& index = sequence.index;
  if (*index.trajectories == 0) {
    for_each(team, problem.max_length, [&](int step) { index.next_entry[step] = 0; });
    once(team, [&] { *index.entries.count = 0; });
  }
  for (int j = *index.trajectories; j < end; ++j) {
    const Trajectory& trajectory = sequence.trajectories[j];
    for (int t = 0; trajectory.stored && t < trajectory.length; ++t)
      enter_state(team, problem, sequence, j, t);
  }
  once(team, [&] { *index.trajectories = end; });
}

}  // namespace drmpc
