// What a figure shows of a scenario. It leaves out the slow search for an initial trajectory.
#include "host/document/document.hpp"
#include "host/formula/evaluation.hpp"
#include "host/python/engine.hpp"
#include "host/reading/agents.hpp"
#include "host/reading/read.hpp"
#include "host/reading/vary.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

Scenario read_text(const std::string& text) {
  const toml::table document = parse_document(text, "scenario");
  Scenario scenario = read_scenario(Field(document, "scenario"), Use::kController);
  scenario.key = {};
  return scenario;
}

/// A study's scenario, with its numbers worked out for these values of its varied parameters.
std::string drawn_scenario(const std::string& text, const std::map<std::string, double>& values) {
  toml::table document = parse_document(text, "scenario");
  restore_formulas(document);
  apply_values(values, document, Field(document, "scenario").key());
  return to_toml(document);
}

Vector corners_of(std::span<const Edge> edges) {
  Vector corners;
  for (const Edge& edge : edges) corners.insert(corners.end(), edge.start, edge.start + 2);
  return corners;
}

nb::dict scene_of(const std::string& text) {
  const toml::table document = parse_document(text, "scenario");
  const Field root(document, "scenario");
  const Uncertainty uncertainty = read_uncertainty(root["uncertainty"]);
  Geometry geometry;
  std::vector<Robot> all;
  bool rests = true;
  int states = 0;
  for_agents(document, root.key(), [&](const Field& own, const std::string& /*name*/) {
    const System system = read_system(own["system"]);
    geometry = read_geometry(own, system, uncertainty);
    for (Robot robot : geometry.robots) {
      for (int& state : robot.position) state += states;
      all.push_back(robot);
    }
    states += system.states();
    rests = system.rests;
  });
  nb::list robots;
  for (const Robot& robot : all) {
    robots.append(nb::make_tuple(
        std::vector(robot.position, robot.position + geometry.axes), robot.radius,
        robot.reach > 0
            ? corners_of(std::span(geometry.outlines).subspan(robot.first_edge, robot.edge_count))
            : Vector(),
        robot.turn != 0 ? std::optional(robot.position[2]) : std::nullopt));
  }
  nb::list obstacles;
  std::vector<int> sources;
  std::vector<Vector> paths;
  for (const Shape& shape : geometry.obstacles) {
    if (shape.is_seen()) continue;
    sources.push_back(shape.source);
    paths.push_back(shape.path.values);
    const Uncertainty& source =
        shape.source == 0 ? uncertainty : geometry.sources[shape.source - 1];
    obstacles.append(nb::make_tuple(shape.centre, shape.half, shape.radius, corners_of(shape.edges),
                                    source.support.values, source.probabilities, shape.shift.values,
                                    shape.velocity));
  }
  nb::list movers;
  for (const Shape* shape : geometry.movers())
    movers.append(nb::make_tuple(shape->half, shape->radius, corners_of(shape->edges),
                                 geometry.slots_of(shape)));
  const nb::dict scene;
  scene["robots"] = robots;
  scene["obstacles"] = obstacles;
  scene["rests"] = rests;
  scene["sources"] = sources;
  scene["paths"] = paths;
  scene["movers"] = movers;
  return scene;
}

/// For each row of `states`, the most by which it misses those comparisons of the goal that read
/// any of the states `varied`. It is empty if none does.
Vector goal_excess(const std::string& text, const Array<2>& states, const std::vector<int>& varied,
                   int step) {
  Scenario scenario = read_text(text);
  Graph& graph = scenario.formulas.graph;
  if (std::cmp_not_equal(states.shape(1), scenario.system.states()))
    throw InputError("the study lacks some of its states");
  std::vector<Expression> excesses;
  for (const Condition& one : scenario.formulas.goal) {
    if (std::ranges::any_of(varied,
                            [&](int state) { return graph.reads({&one.excess, 1}, state); }))
      excesses.push_back(one.is_equality ? graph.make(Op::kAbs, one.excess) : one.excess);
  }
  Evaluation evaluate(graph, excesses);
  Vector point(scenario.system.width() + 1, step);
  Vector worst(excesses.empty() ? 0 : states.shape(0));
  for (std::size_t row = 0; row < worst.size(); ++row) {
    std::copy_n(&states(row, 0), states.shape(1), point.begin());
    worst[row] = std::ranges::max(evaluate(point));
  }
  return worst;
}

}  // namespace

void bind_scene(nb::module_& module) {
  module.def("drawn_scenario", drawn_scenario);
  module.def("scene", scene_of);
  module.def("goal_excess", goal_excess);
}

}  // namespace drmpc
