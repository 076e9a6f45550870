// Divides a phase of a batch among the teams, in launches that are short enough for a display's
// watchdog and for Ctrl-C. A team begins no further plan after a billion cycles, or a tenth of that
// on a GPU with a watchdog. A single plan of `mpc.refine` or `planner.gap` can still outlast a
// watchdog, so on such a GPU `--backend auto` leaves those to the CPU.
#pragma once

#include "kernels/cuda/rolled_kernels.cuh"

namespace drmpc {

/// A copy in shared memory.
template <Team T, class Value>
DRMPC_KERNEL Value& shared_copy(T team, const Value& value) {
  auto* own = T::template storage_for<Value, T>();
  copy_together(team, value, own);
  return *own;
}

/// One sequence in the hands of a team.
template <Team T>
struct WorkItem {
  Phases<T> phases;
  Plan plan;
  std::int64_t deadline;
  Pinned pinned{};

  DRMPC_KERNEL bool is_out_of_time() const { return T::any(clock64() > deadline); }
  DRMPC_KERNEL auto must_pause() const {
    return [this] { return is_out_of_time(); };
  }
};

/// Calls `body(item)` for one sequence after another until the time is up. `body` returns whether
/// its sequence is done.
template <Team T, class Body>
DRMPC_KERNEL void for_sequences(const Simulation& simulation, const ResidentBatch& batch,
                                int iteration, Body body) {
  const T team;
  const std::int64_t deadline = clock64() + batch.cycles;
  for (;;) {
    const Continuation& earlier = batch.continuations[own_team()];
    const int index = earlier.sequence > 0 ? earlier.sequence - 1 : take_item(batch);
    if (index >= batch.count) return;
    const TeamMemory& memory = batch.teams[own_team()];
    const SequenceView& sequence = shared_copy(team, batch.sequences[index]);
    const auto item_of = [&](const Simulation& whole, const Lmpc& problem,
                             const ControllerMemory& controller, const PlannerMemory& planning,
                             const WorldMemory& world) -> WorkItem<T>& {
      return shared(team, [&] {
        const ControllerView view{
            problem, sequence.knowledge, controller, batch.first + index, iteration, planning};
        return WorkItem<T>{phases_of<T>(whole, sequence, view, world, memory.kinds), earlier.plan,
                           deadline};
      });
    };
    WorkItem<T>& item = [&]() -> WorkItem<T>& {
      if constexpr (kSupports<T, Feature::kRecovery>) {
        Simulation& whole = shared_copy(team, simulation);
        if (batch.worlds != nullptr) copy_together(team, batch.worlds[index], &whole.world);
        const ControllerMemory& controller = shared_copy(team, memory.controller);
        return item_of(whole, whole.problem, controller, controller.planner,
                       shared_copy(team, memory.world));
      } else {
        // With no simulated plant, a kernel only plans. It has no shared memory to spare.
        return item_of(simulation, shared_copy(team, simulation.problem), memory.controller,
                       shared_copy(team, memory.controller.planner), memory.world);
      }
    }();
    const bool is_done = body(item);
    Continuation& later = batch.continuations[own_team()];
    once(team, [&] {
      const ControllerView& controller = item.phases.own.controller;
      later = is_done
                  ? Continuation{}
                  : Continuation{static_cast<int>(controller.number - batch.first) + 1, item.plan};
      if (is_done) atomicAdd(&batch.progress->done, 1);
      if (controller.problem.learns() && *controller.safe_set().lacks_capacity)
        atomicAdd(&batch.progress->lacking_capacity, 1);
    });
    if (!is_done || item.is_out_of_time()) return;
  }
}

}  // namespace drmpc
