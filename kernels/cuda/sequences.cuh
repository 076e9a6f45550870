// Shares a phase of a batch among the teams, in launches that are short enough for a display's
// watchdog and for Ctrl-C.
#pragma once

#include "kernels/cuda/rolled_kernels.cuh"

namespace drmpc {

/// A copy in shared memory, which all lanes make together.
template <Team T, class Value>
DRMPC_KERNEL const Value& shared_copy(T team, const Value& value) {
  struct __attribute__((may_alias)) Word {
    std::uint64_t bits;
  };
  static_assert(alignof(Value) == sizeof(Word));
  auto* own = T::template storage_for<Value, T>();
  copy(team, reinterpret_cast<const Word*>(&value), sizeof(Value) / sizeof(Word),
       reinterpret_cast<Word*>(own));
  return *own;
}

/// One sequence in the hands of a team.
template <Team T>
struct WorkItem {
  const Simulation& simulation;
  const SequenceView& sequence;
  const TeamMemory& memory;
  Plan plan;
  std::int64_t deadline;
  std::uint32_t number;
  int iteration;
  ClosedLoop<T> loop = closed_loop<T>(simulation, sequence, memory, number, iteration);
  Pinned pinned{};

  DRMPC_KERNEL bool is_late() const { return T::any(clock64() > deadline); }

  /// Returns false if it ran out of time.
  DRMPC_KERNEL bool drive() {
    if (plan.step == 0) assign(T{}, plan, loop.controller.first_plan());
    return loop.drive(plan, [&] { return is_late(); });
  }

  DRMPC_KERNEL const PlantLoop<T>& with_plant() const {
    return shared(T{}, [&] { return PlantLoop<T>{loop}; });
  }

  DRMPC_KERNEL const FleetLoop<T>& as_fleet() const {
    return shared(T{}, [&] { return FleetLoop<T>{loop, *sequence.fleet, memory.kinds}; });
  }
};

/// Calls `body(item)`, which returns whether it is done, for sequences until the time is up.
template <Team T, class Body>
DRMPC_KERNEL void for_sequences(const Simulation& simulation, const ResidentBatch& batch,
                                int iteration, Body body) {
  const T team;
  const std::int64_t deadline = clock64() + batch.cycles;
  for (;;) {
    const Continuation& earlier = batch.continuations[own_team()];
    const int index = earlier.sequence > 0 ? earlier.sequence - 1 : take_item(batch);
    if (index >= batch.count) return;
    const Simulation& whole = shared_copy(team, simulation);
    const SequenceView& sequence = shared_copy(team, batch.sequences[index]);
    const TeamMemory& memory = shared_copy(team, batch.teams[own_team()]);
    WorkItem<T>& item = shared(team, [&] {
      return WorkItem<T>{whole,    sequence, memory, earlier.plan, deadline, batch.first + index,
                         iteration};
    });
    const bool is_done = body(item);
    Continuation& pause = batch.continuations[own_team()];
    once(team, [&] {
      pause = is_done ? Continuation{}
                      : Continuation{static_cast<int>(item.number - batch.first) + 1, item.plan};
      if (is_done) atomicAdd(&batch.progress->done, 1);
      if (*item.sequence.knowledge.safe_set.lacks_capacity)
        atomicAdd(&batch.progress->lacking_capacity, 1);
    });
    if (!is_done || item.is_late()) return;
  }
}

}  // namespace drmpc
