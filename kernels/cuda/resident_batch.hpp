// What a kernel is told of the batch that it works on.
#pragma once

#include <cstdint>

#include "kernels/cuda/grid.hpp"
#include "kernels/loop/sequence.hpp"

namespace drmpc {

/// How far a batch is with one phase, which may take several launches. It must begin as zeros.
struct Progress {
  int taken;  ///< Items that have been taken from the queue.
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
  const SequenceView* sequences;  ///< [count]; or null if they run in lanes.
  const TeamMemory* teams;        ///< [blocks * kWarpsPerBlock]
  Continuation* continuations;    ///< [blocks * kWarpsPerBlock]
  const World* worlds;  ///< [count], if each sequence draws a scene of its own; and else null.
  ResultRows results;   ///< Those of the first sequence.
  Progress* progress;
  std::uint32_t first;  ///< The number of the first sequence.
  int count;
  int blocks;
  int cycles;  ///< The clock cycles after which a team begins no further plan or sequence.
};

}  // namespace drmpc
