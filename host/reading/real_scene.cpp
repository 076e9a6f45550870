#include "host/reading/real_scene.hpp"

#include <algorithm>
#include <numeric>

#include "host/document/shorthand.hpp"
#include "host/reading/read.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

/// A scenario of its own, with only the tables that must be worked out again for each draw.
struct WrittenScene {
  toml::table document;
};

namespace {

/// Every number of the scene that a draw can change.
Vector numbers_of(const Scenario& scenario) {
  Vector all;
  const auto add = [&](std::span<const double> values) {
    all.insert(all.end(), values.begin(), values.end());
  };
  const auto add_corners = [&](const std::vector<Edge>& edges) {
    for (const Edge& edge : edges) add(edge.start);
  };
  add_corners(scenario.geometry.outlines);
  for (const Robot& robot : scenario.geometry.robots) all.push_back(robot.radius);
  for (const Shape& shape : scenario.geometry.obstacles) {
    for (const Vector* values :
         {&shape.centre, &shape.half, &shape.shift.values, &shape.velocity, &shape.path.values})
      add(*values);
    all.push_back(shape.radius);
    add_corners(shape.edges);
  }
  for (const std::vector<NamedDistribution>* part : scenario.plant.parts()) {
    for (const NamedDistribution& one : *part) add(Vector{one.mean, one.scale, one.low, one.high});
  }
  return all;
}

void redraw_g(std::span<const double> drawn, Scenario& scenario) {
  Formulas& formulas = scenario.formulas;
  const int first = scenario.system.width() + 1;
  std::vector<Expression> values(first);
  std::iota(values.begin(), values.end(), 0);
  for (const double value : drawn) values.push_back(formulas.graph.constant(value));
  // g reads neither the plant's further states nor the gap.
  values.insert(values.end(), scenario.plant.further_states.size() + 1, formulas.graph.constant(0));
  for (int c = 0; c < scenario.uncertainty.support.columns; ++c) values.push_back(first + c);
  formulas.g.clear();
  for (const Expression g : formulas.graph.substitute(scenario.real.graph, scenario.real.g, values))
    std::ranges::copy(formulas.graph.pieces(g), std::back_inserter(formulas.g));
}

}  // namespace

std::shared_ptr<const WrittenScene> keep_written_scene(const Field& root,
                                                       const Scenario& scenario) {
  const Field written = root["plant"]["formulas"];
  toml::table document;
  toml::table plant;
  for (const char* key : {"robot", "obstacle"}) {
    if (written[key]) document.insert(key, *written[key].node());
  }
  for (const char* key : {"start", "noise", "sensor_noise"}) {
    if (written[key]) plant.insert(key, *written[key].node());
  }
  if (document.empty() && plant.empty()) return nullptr;
  root["obstacle"].require(
      !written["obstacle"] || !scenario.is_agent(),
      "reads a drawn parameter, but the agents of a fleet each draw their own parameters and share "
      "the obstacles; use parameters that are not drawn for the obstacles");
  toml::table parameters = *root["parameters"].node()->as_table();
  for (const auto& [name, field] : written["parameters"].members())
    parameters.insert_or_assign(name, *field.node());
  document.insert("parameters", std::move(parameters));
  document.insert("plant", std::move(plant));
  for (const char* key : {"define", "table"}) {
    if (root[key]) document.insert(key, *root[key].node());
  }
  return std::make_shared<const WrittenScene>(WrittenScene{std::move(document)});
}

void apply_draw(std::span<const double> drawn, Scenario& scenario) {
  if (!scenario.real.g.empty()) redraw_g(drawn, scenario);
  if (!scenario.real.scene) return;
  toml::table document = scenario.real.scene->document;
  for (const NamedDistribution& one : scenario.plant.parameters)
    document["parameters"].as_table()->insert_or_assign(one.name, drawn[one.entry]);
  try {
    expand_shorthand(document, scenario.key);
    const Field root(document, scenario.key);
    reread_shapes(root, scenario.system, scenario.geometry);
    read_state_distributions(root["plant"], scenario.system, Use::kStudy, scenario.plant);
  } catch (const InputError& error) {
    std::string values;
    for (const NamedDistribution& one : scenario.plant.parameters)
      values +=
          fmt::format("{}{} = {:.6g}", values.empty() ? "" : ", ", one.name, drawn[one.entry]);
    throw InputError(fmt::format("{}\n  where plant.parameters draws {}", error.what(), values));
  }
}

std::vector<bool> check_draws(const Field& root, const Scenario& scenario) {
  const std::vector<NamedDistribution>& parameters = scenario.plant.parameters;
  std::vector<bool> changes(parameters.size());
  if (!scenario.real.scene) return changes;
  Scenario trial = scenario;
  const auto numbers_at = [&](const Vector& drawn) {
    apply_draw(drawn, trial);
    return numbers_of(trial);
  };
  const auto corner = [&](double NamedDistribution::* end) {
    Vector values(parameters.size());
    std::ranges::transform(parameters, values.begin(), end);
    return values;
  };
  root["plant"]["formulas"].require(
      numbers_at(corner(&NamedDistribution::usual)) == numbers_of(scenario),
      "does not give the scenario's own shapes or [plant] tables; remove it, and write the "
      "formulas in those tables");
  for (const Vector& start : {corner(&NamedDistribution::usual), corner(&NamedDistribution::low),
                              corner(&NamedDistribution::high)}) {
    const Vector before = numbers_at(start);
    for (const NamedDistribution& one : parameters) {
      for (const double value : {one.low, std::midpoint(one.low, one.high), one.high}) {
        Vector moved = start;
        moved[one.entry] = value;
        if (numbers_at(moved) != before) changes[one.entry] = true;
      }
    }
  }
  return changes;
}

}  // namespace drmpc
