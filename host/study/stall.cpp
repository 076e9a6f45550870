#include "host/study/stall.hpp"

#include <algorithm>
#include <cmath>

#include "host/analysis/warnings.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/initial/nominal_run.hpp"
#include "host/layout/simulations.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

constexpr double kWorthSaying = 0.01;
constexpr int kMostIterations = 100;
constexpr int kMostFleetIterations = 20;  // Lower, because a fleet is run twice.

/// Runs sequence 0, and returns `read(problem, sequence)`; or NaN if it is stopped.
template <class Read>
double after_a_sequence(const CompiledScenario& scenario, const Control& control, Read read) {
  HostMemory arrays;
  const Simulations views(scenario, kCpuLanes, arrays);
  const SequenceBlock sequence(views);
  const TeamBlock team(views);
  for (int iteration = 1; iteration <= scenario.study.iterations; ++iteration) {
    if (control.stop) return NAN;
    cpu_kernels().run_iteration(views.usual, views.longest, sequence.view, team.view, 0, iteration);
  }
  return read(views.usual.problem, sequence.view);
}

/// The last cost of sequence 0, without `mpc.refine` and with it.
std::pair<double, double> costs_of(CompiledScenario scenario, const Control& control) {
  const int last = scenario.study.iterations;
  // Each agent refines among the others, so the comparison takes a second run.
  if (scenario.is_agent()) {
    const auto cost = [&](const Lmpc&, const SequenceView& sequence) {
      return sequence.record.outcomes[last - 1].cost;
    };
    const double before = after_a_sequence(scenario, control, cost);
    scenario.mpc.refine = true;
    return {before, after_a_sequence(scenario, control, cost)};
  }
  // The trajectory and the counts are copied out, so that the two problems are not in memory
  // together.
  Matrix points;
  SampleCounts counts;
  const double before =
      after_a_sequence(scenario, control, [&](const Lmpc& problem, const SequenceView& sequence) {
        const SafeSet& set = sequence.knowledge.safe_set;
        const Path path = set.path(problem, last);
        points = Matrix(path.count, path.stride);
        std::copy_n(path.points, points.values.size(), points.values.begin());
        std::copy_n(sequence.knowledge.samples.counts, problem.all_support,
                    std::back_inserter(counts));
        return set.cost_to_go[problem.start_of(last)];
      });
  if (std::isnan(before)) return {before, before};
  scenario.initial = scenario.units.raised(points);
  return {before, refined_cost(scenario, counts, cpu_kernels())};
}

}  // namespace

std::string stall_warning(const Cases& cases, const Control& control) {
  const auto tried = std::ranges::find(cases.list, false, [](const Case& one) {
    return one.scenario.mpc.refine || !one.scenario.controller.learns();
  });
  if (tried == cases.list.end()) return "";
  CompiledScenario scenario = tried->scenario;
  const int iterations = scenario.study.iterations = std::min(
      scenario.study.iterations, scenario.is_agent() ? kMostFleetIterations : kMostIterations);
  const auto [before, after] = costs_of(scenario, control);
  if (!(before - after > kWorthSaying * std::abs(before))) return "";
  return fmt::format(
      "{}: {}mpc.refine = true would lower the {}cost of sequence 0{} after {} from "
      "{:.4g} to {:.4g}{}.",
      kStallWords,
      cases.list.size() == 1 ? "" : fmt::format("in case {}, ", tried - cases.list.begin()),
      scenario.plant.is_given ? "nominal " : "",
      scenario.varied.empty() ? "" : ", at the values in [parameters],",
      counted(iterations, "iteration"), before, after,
      scenario.is_constrained()
          ? ". Cheaper paths may collide more often, so these figures may flatter the method"
          : "");
}

}  // namespace drmpc
