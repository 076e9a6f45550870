#include "host/compile/compiled.hpp"

#include <algorithm>

#include "host/compile/equilibrium.hpp"
#include "host/compile/first_trajectory.hpp"
#include "host/compile/integration.hpp"
#include "host/compile/matrices.hpp"
#include "host/compile/scales.hpp"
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

}  // namespace

CompiledScenario compile(Scenario scenario, const Matrix& found, const Watch& watch) {
  Formulas& formulas = scenario.formulas;
  if (!formulas.rate.empty()) formulas.next = discretise(scenario);
  find_equilibrium(scenario);
  shift_inputs(scenario);
  if (formulas.counts_steps) formulas.stage = minimum_time_cost(scenario.system, formulas.graph);
  add_up_cost(scenario);
  check_equilibrium(scenario);
  prefer_matrices(scenario);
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
