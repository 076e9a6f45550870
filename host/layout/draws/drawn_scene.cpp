#include "host/layout/draws/drawn_scene.hpp"

#include "host/layout/process_view.hpp"
#include "host/reading/real_scene.hpp"

namespace drmpc {
namespace {

void keep_only_the_scene(Scenario& scenario) {
  Formulas own;
  own.graph = Graph(scenario.formulas.graph.variables());
  own.g = own.graph.substitute(scenario.formulas.graph, scenario.formulas.g, {});
  scenario.formulas = std::move(own);
  scenario.controller = {};
  if (scenario.real.g.empty()) scenario.real.graph = Graph();
}

}  // namespace

DrawnScene::DrawnScene(const CompiledScenario& scenario, int agent)
    : agent_(agent), task_(scenario), given_(*scenario.given) {
  keep_only_the_scene(task_);
  keep_only_the_scene(given_);
  task_.real.graph = Graph();
  plant_ = make_plant_distributions(scenario, make_stream(scenario, tables_), tables_);
}

ScaledScenario DrawnScene::redraw(std::uint32_t number, WorldParts& world,
                                  ProblemMemory& memory) const {
  Vector values(plant_.view.parameter_count());
  for (int k = 0; k < std::ssize(values); ++k) values[k] = plant_.parameter(k, number, agent_);
  Scenario given = given_;
  apply_draw(values, given);
  ScaledScenario real = with_real_scene(task_, given);
  world.set_scene(real, memory);
  if (world.plant)
    tabulate_distributions(given.plant, task_.units, &given_.plant, memory,
                           world.plant->distributions);
  return real;
}

}  // namespace drmpc
