#include "host/study/stall.hpp"

#include <algorithm>
#include <cmath>

#include "host/analysis/warnings.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/compile/fleet_view.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

constexpr double kWorthSaying = 0.01;
constexpr int kMostIterations = 100;

/// The cost of `path` after `mpc.refine`, under the ambiguity sets of `samples`.
double refined_cost(CompiledScenario scenario, Path path, const Samples& samples) {
  Matrix points(path.count, path.stride);
  std::copy_n(path.points, points.values.size(), points.values.begin());
  scenario.initial = scenario.units.raised(points);
  scenario.mpc.refine = true;
  scenario.study.iterations = 1;
  HostMemory arrays;
  const Lmpc problem = Problems(scenario, kCpuLanes, arrays).longest;
  const KnowledgeBlock knowledge(problem);
  const ControllerBlock memory(problem);
  const ControllerView view{problem, knowledge.view, memory.view, 0, 1};
  cpu_kernels().reset(view);
  std::copy_n(samples.counts, problem.all_support, knowledge.view.samples.counts);
  cpu_kernels().learn(view, 0);
  cpu_kernels().refine(view);
  return view.safe_set().cost_to_go[problem.start_of(view.slot() + 1)];
}

}  // namespace

std::string stall_warning(const Cases& cases, const Control& control) {
  const auto tried =
      std::ranges::find(cases.list, false, [](const Case& one) { return one.scenario.mpc.refine; });
  if (tried == cases.list.end() || tried->scenario.is_agent()) return "";
  CompiledScenario scenario = tried->scenario;
  const int iterations = scenario.study.iterations =
      std::min(scenario.study.iterations, kMostIterations);
  HostMemory arrays;
  const Simulations views(scenario, kCpuLanes, arrays);
  const Simulation& simulation = views.usual;
  const SequenceBlock sequence(views);
  const TeamBlock team(views);
  for (int iteration = 1; iteration <= iterations; ++iteration) {
    if (control.stop) return "";
    cpu_kernels().run_iteration(simulation, sequence.view, team.view, 0, iteration);
  }
  const SafeSet& set = sequence.view.knowledge.safe_set;
  const double before = set.cost_to_go[simulation.problem.start_of(iterations)];
  const double after = refined_cost(scenario, set.path(simulation.problem, iterations),
                                    sequence.view.knowledge.samples);
  if (!(before - after > kWorthSaying * std::abs(before))) return "";
  return fmt::format(
      "{}: {}mpc.refine = true would lower the {}cost of sequence 0 after {} from "
      "{:.4g} to {:.4g}{}.",
      kStallWords,
      cases.list.size() == 1 ? "" : fmt::format("in case {}, ", tried - cases.list.begin()),
      scenario.plant.is_given ? "model's " : "", counted(iterations, "iteration"), before, after,
      scenario.is_constrained() ? ". Cheaper paths may collide more" : "");
}

}  // namespace drmpc
