#include "host/initial/nominal_run.hpp"

#include <algorithm>
#include <cmath>

#include "host/layout/problem_view.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {

NominalRun nominal_run(const CompiledScenario& scenario, bool stops_at_a_stall,
                       const Watch& watch) {
  constexpr int kPatience = 20;       // Steps.
  constexpr double kProgress = 0.01;  // Of the least cost so far.
  if (scenario.controller.kind == PolicyKind::kExternal) return {scenario.initial};
  HostMemory arrays;
  const Lmpc problem = Problems(scenario, kCpuLanes, arrays, /*takes_any_state=*/true).usual;
  const KnowledgeBlock knowledge(problem);
  const ControllerBlock memory(problem);
  const ControllerView view{problem, knowledge.view, memory.view, 0, 1};
  const PolicyState& state = knowledge.view.state;
  // The portable kernels give the same result on every machine.
  const CpuKernels& kernels = portable::kKernels;
  kernels.reset(view);
  kernels.learn(view, 0);
  kernels.begin_iteration(view, 0, kCheapest);
  Matrix points(0, problem.width());
  double least = kInfinity;
  int stalled = 0;
  for (bool is_last = false; !is_last; ++points.rows) {
    const Vector measured(state.expected, state.expected + problem.states);
    kernels.observe(view, measured.data());
    is_last = *state.arrival != Arrival::kRunning || points.rows == problem.max_steps;
    if (watch && scenario.controller.plans()) watch("Trying the controller on its model");
    const double cost = is_last ? 0 : kernels.act(view).cost;
    stalled = stops_at_a_stall && !(cost < (1 - kProgress) * least) ? stalled + 1 : 0;
    if (stalled == 0) least = cost;
    is_last = is_last || stalled == kPatience;
    is_last = is_last || !std::all_of(state.expected, state.expected + problem.states,
                                      [](double value) { return std::abs(value) < kOverflowing; });
    points.values.insert(points.values.end(), state.point,
                         state.point + (is_last ? problem.states : problem.width()));
  }
  points.values.resize(std::size_t{1} * points.rows * points.columns);
  return {scenario.units.raised(points), stalled == kPatience};
}

double refined_cost(CompiledScenario scenario, const SampleCounts& counts,
                    const CpuKernels& kernels) {
  scenario.mpc.refine = true;
  scenario.study.iterations = 1;
  HostMemory arrays;
  const Lmpc problem = Problems(scenario, kCpuLanes, arrays).longest;
  const KnowledgeBlock knowledge(problem);
  const ControllerBlock memory(problem);
  const ControllerView view{problem, knowledge.view, memory.view, 0, 1};
  kernels.reset(view);
  std::ranges::copy(counts, knowledge.view.samples.counts);
  kernels.learn(view, 0);
  kernels.refine(view);
  return view.safe_set().cost_to_go[problem.start_of(view.slot() + 1)];
}

}  // namespace drmpc
