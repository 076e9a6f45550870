#include "host/task/compiled.hpp"

namespace drmpc {

ScaledScenario in_kernel_units(const CompiledScenario& scenario) {
  const Units& units = scenario.units;
  return {{in_units(static_cast<const Scenario&>(scenario), units), units.lowered(scenario.initial),
           scenario.max_steps, scenario.max_length, units, scenario.cost_scale, scenario.numbers}};
}

ScaledScenario with_real_scene(CompiledScenario task, const Scenario& real) {
  task.geometry.robots = real.geometry.robots;
  task.geometry.outlines = real.geometry.outlines;
  task.geometry.obstacles = real.geometry.obstacles;
  // Lowering puts states and inputs of its own before the time and w.
  const int added = task.system.width() - real.system.width();
  std::vector<Expression> variables(real.formulas.graph.variables());
  for (int v = 0; v < std::ssize(variables); ++v)
    variables[v] = v < real.system.width() ? v : v + added;
  task.formulas.g = task.formulas.graph.substitute(real.formulas.graph, real.formulas.g, variables);
  return in_kernel_units(task);
}

}  // namespace drmpc
