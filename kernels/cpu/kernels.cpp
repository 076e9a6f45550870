#include "kernels/cpu/kernels.hpp"

#include "kernels/cpu/simd_team.hpp"
#include "kernels/loop/lane_loop.hpp"
#include "kernels/loop/phases.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {

static_assert(SimdTeam::width >= DRMPC_LEAST_LANES,
              "the compiler flags do not give the SIMD width");

namespace {

using Controller = LmpcController<SimdTeam>;
using View = CpuKernels::View;

void run_iteration(const Simulation& usual, const Simulation& longest, const SequenceView& sequence,
                   const TeamMemory& memory, std::uint32_t number, int iteration) {
  for_phases(usual.problem, iteration, [&](Phase phase) {
    const Simulation& own = phase == Phase::kRefine ? longest : usual;
    const auto phases = phases_of<SimdTeam>(
        own, sequence, {own.problem, sequence.knowledge, memory.controller, number, iteration},
        memory.world, memory.kinds);
    Plan plan{};
    if (plans(phase)) return phases.run_planning(phase, plan, [] { return false; });
    if (phase == Phase::kCondense) {
      phases.own.controller.compute_terms(usual.problem.first_new_trajectory(iteration));
    } else {
      phases.keep_books(phase);
    }
    return true;
  });
}

bool run_to_decision(const Simulation& simulation, const SequenceView& sequence,
                     const TeamMemory& memory, std::uint32_t number, int iteration, bool begins) {
  const auto phases = phases_of<SimdTeam>(
      simulation, sequence,
      {simulation.problem, sequence.knowledge, memory.controller, number, iteration}, memory.world,
      nullptr);
  bool has_begun = !begins;
  return !for_phases(simulation.problem, iteration, [&](Phase phase) {
    has_begun = has_begun && phase != Phase::kFinish;
    if (phase == Phase::kDrive) return phases.own.drive_to_decision(begins);
    if (!has_begun) phases.keep_books(phase);
    return true;
  });
}

void begin_iteration(View view, int first_to_condense, int from) {
  const Controller controller{view};
  if (view.problem.learns()) {
    controller.compute_terms(first_to_condense);
    controller.begin_iteration(from);
  }
  with_policy(controller, [](const auto& policy) { policy.begin(); });
}

double end_iteration(View view, bool aborted) {
  const Controller controller{view};
  double cost = kNan;
  if (view.problem.learns()) {
    const RecoveryPolicy<SimdTeam> policy(controller);
    while (!aborted && policy.step_nominal()) continue;
    cost = policy.complete();
  }
  controller.end_iteration(aborted);
  return cost;
}

}  // namespace

const CpuKernels kKernels{
    DRMPC_INSTRUCTION_SET_NAME,
    run_iteration,
    [](const Simulation& simulation, const TeamMemory& memory, const ResultRows& results,
       std::uint32_t first, int count, int iteration) {
      LaneLoop<SimdTeam>(simulation, memory.world, first, count, iteration).run_iteration(results);
    },
    run_to_decision,
    [](const Simulation& usual, const SequenceView& sequence, const TeamMemory& memory,
       std::uint32_t number, int iteration) {
      iteration_of<SimdTeam>(usual.problem, usual.world, sequence, memory, number, iteration)
          .score_same_plans();
    },
    [](View view) { Controller{view}.reset(); },
    [](View view, int end) { Controller{view}.learn(end); },
    begin_iteration,
    [](View view, const Lmpc& longest, const AnnouncedPaths& announced, Plan& plan) {
      Agent<SimdTeam>{Controller{view}, longest, announced, -1, plan}.improve();
    },
    [](View view, const double* state) {
      with_policy(Controller{view},
                  [&](const auto& policy) { policy.observe([&](int i) { return state[i]; }); });
    },
    [](View view) {
      return with_policy(Controller{view}, [](const auto& policy) { return policy.act(); });
    },
    [](View view, const double* applied) {
      with_policy(Controller{view}, [&](const auto& policy) { policy.amend(applied); });
    },
    [](View view, double* points, int count) {
      return driven_cost(Controller{view}.model(), view.problem, points, count);
    },
    end_iteration,
    [](View view) { Controller{view}.refine(); },
    [](View view, Plan& plan) {
      Planner<SimdTeam> planner = Controller{view}.planner(plan, Purpose::kSearch);
      return make_feasible(planner);
    }};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
