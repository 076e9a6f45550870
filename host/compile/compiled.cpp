#include "host/compile/compiled.hpp"

#include <algorithm>
#include <cmath>

#include "host/compile/first_trajectory.hpp"
#include "host/compile/host_model.hpp"
#include "host/compile/integration.hpp"
#include "host/compile/scales.hpp"
#include "host/support/eigen.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// 1 for a step that has not arrived.
Expression minimum_time_cost(const System& system, Graph& graph) {
  constexpr double kArrived = 1e-6;
  Expression furthest = graph.constant(0);
  for (Expression i = 0; i < system.states(); ++i) {
    const Expression error = graph.make(Op::kSubtract, i, graph.constant(system.target[i]));
    furthest = graph.make(Op::kMax, furthest, graph.make(Op::kAbs, error));
  }
  return graph.make(Op::kAbove, furthest, graph.constant(kArrived));
}

/// A trajectory waits at the target with no input, so that must keep it there, at no cost.
void check_equilibrium(const Scenario& scenario) {
  const Key table = scenario.key.member("system");
  const System& system = scenario.system;
  HostModel model(scenario);
  const Vector next = model.next(system.rest().data());
  const double slack =
      kMotionTolerance * rounding_unit(as_eigen(system.target).cwiseAbs().maxCoeff());
  for (int i = 0; i < system.states(); ++i) {
    table.member("target").require(
        std::abs(next[i] - system.target[i]) <= slack,
        "is not an equilibrium: with no input, {} moves from {} to {:.10g}; choose a target that "
        "stays put, or measure the inputs from the values that hold it there",
        system.state_names[i], system.target[i], next[i]);
  }
  for (int i = 0; i < system.inputs(); ++i) {
    table.member(system.input_min[i] > 0 ? "input_min" : "input_max")
        .require(system.input_min[i] <= 0 && system.input_max[i] >= 0,
                 "excludes {} = 0, so the system cannot rest at the target; widen it to include 0",
                 system.input_names[i]);
  }
  const double cost = model.stage_cost(system.rest().data());
  scenario.key.member("cost.stage")
      .require(std::abs(cost) <= kMotionTolerance,
               "is {} at the target with no input; make it 0 there", cost);
}

}  // namespace

CompiledScenario compile(Scenario scenario, const Matrix& found, const Watch& watch) {
  Formulas& formulas = scenario.formulas;
  if (!formulas.rate.empty()) formulas.next = discretise(scenario);
  if (formulas.counts_steps) formulas.stage = minimum_time_cost(scenario.system, formulas.graph);
  check_equilibrium(scenario);
  scenario.system.typical = typical_moves(scenario);

  const Matrix initial = found.rows > 0 ? found : first_trajectory(scenario, watch);
  check_first_trajectory(scenario, initial);
  const Mpc& mpc = scenario.mpc;
  const int max_steps = max_steps_for(mpc, initial.rows - 1);
  const int max_length =
      std::max(max_steps, max_steps_for({}, initial.rows - 1)) + initial.rows + 4 * mpc.horizon;
  const int most = limits::kStoredStates / max_length / (mpc.refine ? 2 : 1);
  scenario.key.member("study.iterations")
      .require(scenario.study.iterations <= most,
               "is {}; with trajectories of up to {} steps, keep it to {}, or lower mpc.max_steps",
               scenario.study.iterations, max_length, most);
  Units units = choose_units(scenario, scales_of(scenario.system, initial));
  return {std::move(scenario), initial, max_steps, max_length, std::move(units)};
}

}  // namespace drmpc
