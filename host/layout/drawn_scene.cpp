#include "host/layout/drawn_scene.hpp"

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
  const std::vector<SourceDraws> draws = make_draws(scenario, tables_);
  plant_ =
      make_plant_distributions(scenario, std::span(draws).subspan(scenario.sources()), tables_);
}

ScaledScenario DrawnScene::redraw(std::uint32_t number, WorldParts& world,
                                  ProblemMemory& memory) const {
  Vector values(plant_.view.parameter_count());
  for (int k = 0; k < std::ssize(values); ++k) {
    const PlantDistribution& own =
        plant_.distributions[plant_.view.first_distribution[kParameters] + k];
    if (own.bins.process != nullptr) {
      own.draw_series(number, 1, agent_, 0, 1, &values[k], 1);
    } else {
      values[k] = own.draw(number, 0, 0, agent_);
    }
  }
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
