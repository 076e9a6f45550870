#include "kernels/cpu/kernels.hpp"

#include "kernels/cpu/simd_team.hpp"
#include "kernels/loop/fleet_loop.hpp"
#include "kernels/loop/plant_loop.hpp"

namespace drmpc::DRMPC_INSTRUCTION_SET {

static_assert(SimdTeam::width >= DRMPC_LEAST_LANES,
              "the compiler flags do not give the SIMD width");

using Controller = LmpcController<SimdTeam>;
using View = CpuKernels::View;

const CpuKernels kKernels{
    DRMPC_INSTRUCTION_SET_NAME,
    [](const Simulation& simulation, const SequenceView& sequence, const TeamMemory& memory,
       std::uint32_t number, int iteration) {
      const auto loop = closed_loop<SimdTeam>(simulation, sequence, memory, number, iteration);
      if (sequence.fleet != nullptr) {
        const FleetLoop<SimdTeam> fleet{loop, *sequence.fleet, memory.kinds};
        if (iteration == 1) fleet.begin_sequence();
        fleet.prepare();
        fleet.drive([] { return false; });
        fleet.finish();
        return;
      }
      if (iteration == 1) loop.begin_sequence();
      loop.controller.compute_terms(simulation.problem.first_new_trajectory(iteration));
      loop.prepare();
      if (simulation.world.plant != nullptr) {
        const PlantLoop<SimdTeam> real{loop};
        real.begin();
        real.drive([] { return false; });
      } else {
        Plan plan = loop.controller.first_plan();
        loop.drive(plan, [] { return false; });
      }
      loop.finish();
    },
    [](const Simulation& simulation, const SequenceView& sequence, const TeamMemory& memory,
       std::uint32_t number, int iteration) {
      closed_loop<SimdTeam>(simulation, sequence, memory, number, iteration).refine();
    },
    [](View view) { Controller{view}.reset(); },
    [](View view, int end) { Controller{view}.learn(end); },
    [](View view, int first_to_condense, int from) {
      Controller{view}.compute_terms(first_to_condense);
      Controller{view}.begin_iteration(from);
      Recovery<SimdTeam>{Controller{view}}.begin();
    },
    [](View view, const Lmpc& longest, const AnnouncedPaths& announced, Plan& plan) {
      Agent<SimdTeam>{Controller{view}, longest, announced, -1, plan}.improve();
    },
    [](View view, const double* state) {
      Recovery<SimdTeam>{Controller{view}}.see([&](int i) { return state[i]; });
    },
    [](View view) { return Recovery<SimdTeam>{Controller{view}}.decide(); },
    [](View view, double* points, int count) {
      return Recovery<SimdTeam>{Controller{view}}.cost_of(points, count);
    },
    [](View view, bool aborted) {
      const Controller controller{view};
      const Recovery<SimdTeam> pilot{controller};
      pilot.leave_model();
      while (!aborted && pilot.step_nominal()) continue;
      const double cost = controller.complete_trajectory(pilot.course.nominal);
      controller.end_iteration(aborted);
      return cost;
    },
    [](View view) { Controller{view}.refine(); },
    [](View view, Plan& plan) {
      Planner<SimdTeam> planner = Controller{view}.planner(plan, Purpose::kSearch);
      return make_feasible(planner);
    }};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
