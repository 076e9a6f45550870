#include "host/layout/policy_view.hpp"

#include <algorithm>

#include "host/model/formula_view.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/policy/list.hpp"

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
                      given.states() + (std::ranges::find(remembered, j) - remembered.begin()),
                      unit, given.target_input[j]});
  }
  return limits;
}

/// No plant would meet an equality exactly, so an equality holds within `mpc.tolerance`.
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

std::vector<Expression> scope_variables(const CompiledScenario& scenario, int extra, Graph& graph) {
  const System& given = scenario.given->system;
  std::vector<Expression> all = given_variables(scenario, graph);
  for (int i = given.states(); i < given.width(); ++i)
    all[i] = graph.make(Op::kAdd, all[i], graph.constant(given.as_given(i, 0)));
  for (int k = 0; k < extra; ++k) all.push_back(scenario.system.width() + 1 + k);
  return all;
}

const Interface* make_interface(const CompiledScenario& scenario, ProblemMemory& memory,
                                int& point_size) {
  const System& system = scenario.system;
  return memory.keep(std::vector{
      Interface{system.given_states(), system.given_inputs(), memory.keep(limits_of(scenario)),
                goal_program(scenario, memory, point_size), system.duration,
                static_cast<int>(system.added.remembered.size())}});
}

const TubeFeedback* make_tube_feedback(const CompiledScenario& scenario, ProblemMemory& memory) {
  Tube tube = scenario.tube;
  if (tube.gain.rows == 0) return nullptr;
  const System& system = scenario.system;
  const Vector& units = scenario.units.point;
  for (int i = 0; i < system.given_states(); ++i) {
    for (int j = 0; j < tube.gain.rows; ++j)
      tube.gain[j][i] *= units[i] / units[system.states() + j];
    for (const int corner : {0, 1}) tube.prediction_error[corner][i] /= units[i];
  }
  return memory.keep(
      std::vector{TubeFeedback{memory.keep(tube.gain.values),
                               memory.keep(tube.prediction_error.values), tube.sensor_reach}});
}

PolicySettings make_policy_settings(const CompiledScenario& scenario, ProblemMemory& memory,
                                    int& point_size) {
  const ControllerTable& controller = scenario.controller;
  const auto& names = Policies<ScalarTeam>::kNames;
  Graph graph(scenario.system.width() + 1 + controller.own_states);
  const std::vector<Expression> variables = scope_variables(scenario, controller.own_states, graph);
  std::vector<Program> programs;
  programs.reserve(controller.programs.size());
  for (const std::vector<Expression>& outputs : controller.programs) {
    const std::vector<Expression> own = graph.substitute(controller.graph, outputs, variables);
    programs.push_back(keep_program(graph, own, memory, point_size));
  }
  return {static_cast<int>(std::ranges::find(names, controller.type) - std::begin(names)),
          controller.own_states, memory.keep(programs), memory.keep(controller.numbers)};
}

}  // namespace drmpc
