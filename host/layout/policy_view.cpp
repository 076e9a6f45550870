#include "host/layout/policy_view.hpp"

#include <algorithm>

#include "host/layout/condense.hpp"
#include "host/model/formula_view.hpp"
#include "kernels/policy/predictive/settings.hpp"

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

Vector joined(Vector first, const Vector& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

void add_sampling(const ScaledScenario& scaled, ProblemMemory& memory,
                  PredictiveSettings& settings) {
  // Times the task's cost, so that no saving makes up for a broken constraint.
  constexpr double kUsualPenalty = 100;
  constexpr double kUsualNoise = 0.5;  // Of an input's typical size.
  // With this many places to start from, few runs of a plan overlap much.
  constexpr int kLeastStarts = 8 * kBankSize;
  const System& system = scaled.system;
  const Prediction& own = scaled.controller.prediction;
  settings.temperature = own.temperature;
  settings.penalty = own.penalty > 0 ? own.penalty : kUsualPenalty * own.cost_size;
  settings.running_weight = own.running_weight;
  settings.adapts_noise = own.noise.empty();
  Vector noise(system.given_inputs());
  for (int j = 0, i = system.states(); j < std::ssize(noise); ++j, ++i) {
    noise[j] = own.noise.empty()
                   ? kUsualNoise * std::min(system.typical[i], 2 * system.input_change_max[j])
                   : own.noise[j] / scaled.units.point[i];
  }
  settings.noise = memory.keep(noise);
  settings.normal_starts = std::max(kLeastStarts, own.rollouts);
  const int rows = (settings.normal_starts + own.rollouts + kSideBySide) / kBankSize + 1;
  settings.normals = memory.keep(random_departures(rows, kBankSize, scaled.study.seed).values);
}

const PredictiveSettings* make_predictive(const ScaledScenario& scaled, ProblemMemory& memory,
                                          Task& task) {
  const System& system = scaled.system;
  const Formulas& formulas = scaled.formulas;
  const Prediction& own = scaled.controller.prediction;
  const auto keep = [&](const std::vector<Expression>& outputs) {
    return outputs.empty() ? Program{}
                           : keep_program(formulas.graph, outputs, memory, task.point_size);
  };
  PredictiveSettings settings{};
  settings.tail_inputs = keep(formulas.tail_inputs);
  settings.cost_size = own.cost_size;
  settings.seeks_arrival = own.seeks_arrival;
  if (!scaled.controller.is_mpc()) {
    settings.rollout_step = keep_rollout_step(scaled, memory, task.point_size);
    if (formulas.terminal) settings.terminal_cost = keep({*formulas.terminal});
    if (formulas.final) settings.final_cost = keep({*formulas.final});
    add_sampling(scaled, memory, settings);
    return memory.keep(std::vector{settings});
  }
  settings.is_quadratic = own.is_quadratic;
  settings.clock = system.added.clock;
  settings.disturbance = system.added.disturbance;
  settings.next_centre = keep(formulas.next_centre);
  const auto inputs_alone = [&](Vector limits, double none) {
    std::fill(limits.end() - system.added.outputs, limits.end(), none);
    return memory.keep(tiled(limits, Vector(system.states(), none), task.condensed, none));
  };
  settings.input_low = inputs_alone(system.input_min, -kInfinity);
  settings.input_high = inputs_alone(system.input_max, kInfinity);
  return memory.keep(std::vector{settings});
}

/// The numbers that a policy carries from one step to the next.
int kept_by(const ControllerTable& controller, const System& system, const Task& task) {
  switch (controller.kind) {
    case PolicyKind::kMpc:
      return kRecedingFields + task.horizon * task.width();
    case PolicyKind::kMppi:
      return kSamplingFields + task.horizon * system.given_inputs();
    case PolicyKind::kExternal:
      return system.given_inputs();
    default:
      return 2 * controller.own_states;
  }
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

const Interface* make_interface(const CompiledScenario& scenario, const ScaledScenario& scaled,
                                ProblemMemory& memory, int& point_size) {
  const System& system = scaled.system;
  return memory.keep(std::vector{
      Interface{system.given_states(), system.given_inputs(), memory.keep(limits_of(scenario)),
                memory.keep(joined(system.state_min, system.input_min)),
                memory.keep(joined(system.state_max, system.input_max)),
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

PolicySettings make_policy_settings(const CompiledScenario& scenario, const ScaledScenario& scaled,
                                    ProblemMemory& memory, Task& task) {
  const ControllerTable& controller = scenario.controller;
  Graph graph(scenario.system.width() + 1 + controller.own_states);
  const std::vector<Expression> variables = scope_variables(scenario, controller.own_states, graph);
  std::vector<Program> programs;
  programs.reserve(controller.programs.size());
  for (const std::vector<Expression>& outputs : controller.programs) {
    const std::vector<Expression> own = graph.substitute(controller.graph, outputs, variables);
    programs.push_back(keep_program(graph, own, memory, task.point_size));
  }
  const bool predicts = controller.plans() && !controller.learns();
  return {controller.kind,
          controller.own_states,
          kept_by(controller, scenario.system, task),
          controller.prediction.rollouts,
          memory.keep(programs),
          memory.keep(controller.numbers),
          predicts ? make_predictive(scaled, memory, task) : nullptr};
}

}  // namespace drmpc
