// What each phase of phase_table.hpp does for one sequence. The phases that plan stand apart from
// the rest, so that a GPU can compile them into different kernels.
#pragma once

#include "kernels/loop/fleet_iteration.hpp"
#include "kernels/loop/phase_table.hpp"

namespace drmpc {

template <Team T>
struct Phases {
  const Simulation& simulation;
  const TeamMemory* kinds;  ///< Of a fleet.
  Iteration<T> own;

  DRMPC_KERNEL void keep_books(Phase phase) const {
    const auto take_part = [&](const auto& robots) {
      if (phase == Phase::kBeginSequence) robots.begin_sequence();
      if (phase == Phase::kPrepare) robots.prepare();
      if (phase == Phase::kFinish) robots.finish();
    };
    simulation.fleet != nullptr ? take_part(fleet()) : take_part(own);
  }

  /// Drives a single robot with a perfect plant. `plan` carries the state across a pause, and must
  /// begin at step 0. Returns false if it paused.
  template <class MustPause>
  DRMPC_KERNEL bool drive_nominal(Plan& plan, MustPause must_pause) const {
    if (plan.step == 0) assign(T{}, plan, own.controller.first_plan());
    return own.drive(plan, must_pause);
  }

  /// Runs any phase that `plans`. Returns false if it paused.
  template <class MustPause>
  DRMPC_KERNEL bool run_planning(Phase phase, Plan& plan, MustPause must_pause) const {
    if constexpr (kSupports<T, Feature::kRefinement>) {
      if (phase == Phase::kRefine) {
        own.refine();
        return true;
      }
    }
    if constexpr (kSupports<T, Feature::kNeighbours>) {
      if (simulation.fleet != nullptr) return fleet().drive(must_pause);
    }
    if constexpr (kSupports<T, Feature::kRecovery>) {
      if (phase == Phase::kComplete) return own.complete_nominal(must_pause);
      if (simulation.world.plant != nullptr) return own.drive_plant(must_pause);
    }
    return drive_nominal(plan, must_pause);
  }

 private:
  DRMPC_KERNEL decltype(auto) fleet() const {
    return shared(
        T{}, [&] { return FleetIteration<T>{own, *simulation.fleet, *own.sequence.fleet, kinds}; });
  }
};

template <Team T>
DRMPC_KERNEL Phases<T> phases_of(const Simulation& simulation, const SequenceView& sequence,
                                 const ControllerView& controller, const WorldMemory& world,
                                 const TeamMemory* kinds) {
  return {simulation, kinds, {{controller}, simulation.world, sequence, world}};
}

}  // namespace drmpc
