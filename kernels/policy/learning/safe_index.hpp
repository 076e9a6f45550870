// Keeps the terminal set in step with the stored trajectories: each distinct state, with its lowest
// cost-to-go.
#pragma once

#include "kernels/policy/learning/safe_set.hpp"

namespace drmpc {

template <Team T>
struct SafeIndex {
  static constexpr int kNoEntry = -1;

  const Lmpc& problem;
  const SafeSet& set;
  const TerminalStates& entries = set.states;
  T team{};

  /// Computes the terms of trajectory `j`'s states, unless it can never be stored.
  DRMPC_STAGE void compute_terms(int j, const Terms& terms) const {
    const Path path = set.path(problem, j);
    for (int t = 0; set.trajectories[j].admissible && t < path.count; ++t) {
      terms.compute(team, problem.condensed,
                    [&](int i) { return path.points[t * path.stride + i] - problem.target[i]; });
      copy(team, terms.values, problem.states,
           set.terms + (problem.start_of(j) + t) * problem.states);
    }
  }

  DRMPC_KERNEL int& bucket_of(double key) const {
    std::uint64_t bits = 0;
    ::memcpy(&bits, &key, sizeof bits);
    const std::uint64_t hash = (bits ^ bits >> 32U) * 0x9e37'79b9'7f4a'7c15 >> 32U;
    return set.buckets[hash * problem.buckets() >> 32U];
  }

  /// The entry that holds exactly `state`.
  DRMPC_KERNEL int find(const double* state, double key) const {
    for (int entry = bucket_of(key); entry != kNoEntry; entry = set.chain[entry]) {
      if (set.keys[entry] != key) continue;
      const double* known = set.point(problem, entries.source[entry]);
      bool same = true;
      for (int i = 0; i < problem.states; ++i) same = same && known[i] == state[i];
      if (same) return entry;
    }
    return kNoEntry;
  }

  /// Takes an empty entry in the block of `step`, or in a new block if that is full.
  DRMPC_KERNEL int take_entry(int step) const {
    const bool is_full = set.next_entry[step] % kBlockSize == 0;
    const int entry = is_full ? *entries.count : set.next_entry[step];
    const int block = entry / kBlockSize;
    assert(entry < entries.stride);
    if (is_full) {
      for_each(team, problem.states, [&](int i) {
        set.low[i * set.block_stride + block] = kInfinity;
        set.high[i * set.block_stride + block] = -kInfinity;
        for (int k = 0; k < kBlockSize; ++k) entries.term(i)[entry + k] = 0;
      });
      for_each(team, kBlockSize, [&](int k) { entries.cost_to_go[entry + k] = kInfinity; });
    }
    once(team, [&] {
      set.next_entry[step] = entry + 1;
      if (!is_full) return;
      set.cheapest[block] = kInfinity;
      *entries.count += kBlockSize;
    });
    return entry;
  }

  /// Enters a stored point, unless its state is already there with a cost-to-go that is no higher.
  DRMPC_KERNEL void enter_if_cheapest(int trajectory, int step) const {
    constexpr double kMixer = 0.7853981633974483;  // irrational, so that round states rarely clash
    const std::ptrdiff_t source = problem.start_of(trajectory) + step;
    const double* state = set.point(problem, source);
    const double cost_to_go = set.cost_to_go[source];
    // If g varies in time, a more expensive path from the same state may be the only one that is
    // safe later.
    double key = problem.constraint.reads_time ? cost_to_go : 0;
    for_few(problem.states, [&](int i) { key = key * kMixer + state[i]; });
    int entry = find(state, key);
    if (entry != kNoEntry && entries.cost_to_go[entry] <= cost_to_go) return;
    const bool is_new = entry == kNoEntry;
    // Long trajectories drift apart, so their blocks hold consecutive steps instead.
    if (is_new) entry = take_entry(set.lengths[trajectory] > kGroupSize ? 0 : step);

    const int block = entry / kBlockSize;
    for_each(team, problem.states, [&](int i) {
      const double term = entries.term(i)[entry] = set.terms[source * problem.states + i];
      const std::ptrdiff_t side = i * set.block_stride + block;
      set.low[side] = lesser(set.low[side], term);
      set.high[side] = greater(set.high[side], term);
    });
    once(team, [&] {
      if (is_new) {
        set.keys[entry] = key;
        set.chain[entry] = bucket_of(key);
        bucket_of(key) = entry;
      }
      set.cheapest[block] = lesser(set.cheapest[block], cost_to_go);
      entries.cost_to_go[entry] = cost_to_go;
      entries.source[entry] = static_cast<int>(source);
    });
  }

  DRMPC_KERNEL void enclose_groups(int blocks) const {
    for_each(team, (blocks - 1) / kGroupSize + 1, [&](int group) {
      const int first = group * kGroupSize;
      const auto enclose = [&](double* values, bool from_above) {
        double bound = values[first];
        for (int block = first; block < blocks && block < first + kGroupSize; ++block)
          bound = from_above ? greater(bound, values[block]) : lesser(bound, values[block]);
        values[set.group_of(first)] = bound;
      };
      enclose(set.cheapest, false);
      for (int i = 0; i < problem.states; ++i) {
        enclose(set.low + i * set.block_stride, false);
        enclose(set.high + i * set.block_stride, true);
      }
    });
  }

  /// Enters the stored trajectories before `end`, whose terms must have been computed.
  DRMPC_STAGE void update(int end) const {
    if (*set.indexed == 0) {
      for_each(team, problem.max_length, [&](int step) { set.next_entry[step] = 0; });
      for_each(team, problem.buckets(), [&](int bucket) { set.buckets[bucket] = kNoEntry; });
      once(team, [&] { *entries.count = 0; });
    }
    for (int j = *set.indexed; j < end; ++j) {
      for (int t = 0; set.trajectories[j].stored && t < set.lengths[j]; ++t)
        enter_if_cheapest(j, t);
    }
    once(team, [&] { *set.indexed = end; });
    if (const int blocks = *entries.count / kBlockSize; blocks > kGroupSize) enclose_groups(blocks);
  }
};

}  // namespace drmpc
