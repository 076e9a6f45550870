#include "host/layout/recovery_view.hpp"

#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

std::vector<InputLimit> limits_of(const CompiledScenario& scenario) {
  const System& given = scenario.given->system;
  const std::vector<int>& remembered = scenario.system.added.remembered;
  std::vector<InputLimit> limits;
  for (int j = 0; j < given.inputs(); ++j) {
    const double unit = scenario.units.point[scenario.system.states() + j];
    limits.push_back({given.input_min[j] / unit, given.input_max[j] / unit,
                      given.input_change_max[j] / unit,
                      given.states() + (std::ranges::find(remembered, j) - remembered.begin())});
  }
  return limits;
}

/// No plant would meet an equality exactly, so that has `mpc.tolerance`.
Program goal_program(const CompiledScenario& scenario, ProblemMemory& memory, int& point_size) {
  const Formulas& formulas = scenario.given->formulas;
  Graph graph(scenario.system.width() + 1);
  const std::vector<Expression> variables = given_variables(scenario, graph);
  Expression worst = graph.constant(-1);
  for (const Condition& one : formulas.goal) {
    Expression miss = graph.substitute(formulas.graph, {&one.excess, 1}, variables).front();
    if (one.is_equality)
      miss = graph.make(Op::kSubtract, graph.make(Op::kAbs, miss),
                        graph.constant(std::max(scenario.mpc.tolerance, kMotionTolerance)));
    worst = graph.make(Op::kMax, worst, graph.make(Op::kSubtract, miss, graph.constant(kTiny)));
  }
  return keep_program(graph, {worst}, memory, point_size);
}

}  // namespace

std::vector<Expression> given_variables(const CompiledScenario& scenario, Graph& graph) {
  const System& system = scenario.system;
  std::vector<Expression> all;
  for (int i = 0; i < system.states() + system.given_inputs(); ++i) {
    if (i < system.given_states() || i >= system.states())
      all.push_back(graph.make(Op::kMultiply, graph.constant(scenario.units.point[i]), i));
  }
  all.push_back(system.width());
  return all;
}

const RecoverySettings* make_recovery_settings(const CompiledScenario& scenario,
                                               ProblemMemory& memory, int& point_size) {
  const System& system = scenario.system;
  const Vector& units = scenario.units.point;
  RecoverySettings steering{
      {system.given_states(), system.given_inputs(), memory.keep(limits_of(scenario))},
      nullptr,
      nullptr,
      scenario.tube.sensor_reach,
      goal_program(scenario, memory, point_size),
      system.duration,
      static_cast<int>(system.added.remembered.size())};
  if (Tube tube = scenario.tube; tube.gain.rows > 0) {
    for (int i = 0; i < system.given_states(); ++i) {
      for (int j = 0; j < tube.gain.rows; ++j)
        tube.gain[j][i] *= units[i] / units[system.states() + j];
      for (const int corner : {0, 1}) tube.prediction_error[corner][i] /= units[i];
    }
    steering.gain = memory.keep(tube.gain.values);
    steering.prediction_error = memory.keep(tube.prediction_error.values);
  }
  return memory.keep(std::vector{steering});
}

}  // namespace drmpc
