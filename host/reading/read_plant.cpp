// The [plant] table.
#include <algorithm>

#include "host/reading/read.hpp"

namespace drmpc {
namespace {

/// Unlike a distribution of w, a plant's distribution may have zero width, and may then be written
/// as a plain number.
Marginal read_plant_distribution(const Field& field, Use use) {
  const auto fixed = [](double value) { return Marginal{Marginal::kUniform, 0, 1, value, value}; };
  if (field.node()->is_number()) return fixed(field.number());
  if (!field.node()->is_table() || !field["min"] || !field["max"]) return read_marginal(field, use);
  const double low = field["min"].number();
  const double high = field["max"].number();
  const bool has_width =
      low < high && field["sd"].number_or(1) != 0 && field["scale"].number_or(1) != 0;
  if (has_width || low > high) return read_marginal(field, use);
  field.with_keys({"type", "mean", "sd", "scale", "min", "max"});
  field["type"].choice({"uniform", "normal", "laplace"});
  return fixed(std::clamp(field["mean"].number_or(0), low, high));
}

std::vector<NamedDistribution> read_plant_distributions(const Field& table,
                                                        const std::vector<std::string>& names,
                                                        const Vector& usual, Use use) {
  table.with_keys({names.begin(), names.end()});
  std::vector<NamedDistribution> distributions;
  for (int i = 0; i < std::ssize(names); ++i) {
    if (table[names[i]])
      distributions.push_back(
          {read_plant_distribution(table[names[i]], use), names[i], i, usual[i]});
  }
  return distributions;
}

}  // namespace

void read_state_distributions(const Field& table, const System& system, Use use,
                              PlantTable& plant) {
  const auto read = [&](const char* key, const Vector& usual, std::vector<NamedDistribution>& to) {
    if (table[key]) to = read_plant_distributions(table[key], system.state_names, usual, use);
  };
  read("start", system.start, plant.start);
  read("noise", Vector(system.states()), plant.noise);
  read("sensor_noise", Vector(system.states()), plant.sensor_noise);
}

PlantTable read_plant(const Field& root, const Scenario& scenario, Use use) {
  const Field table = root["plant"];
  table.with_keys(keys_of("plant"));
  PlantTable plant;
  // A controller that does not learn has no plan for a perfect plant to follow, so it always has a
  // simulated plant.
  plant.is_given = (table || !scenario.controller.learns()) && use == Use::kStudy;
  read_state_distributions(table, scenario.system, use, plant);
  std::vector<std::string> names;
  Vector values;
  for (const auto& [name, field] : root["parameters"].members()) {
    names.push_back(name);
    values.push_back(field.number());
  }
  table["parameters"].require(!names.empty() || table["parameters"].members().empty(),
                              "draws parameters, but the scenario has none; name them in "
                              "[parameters], and use them in the dynamics");
  plant.parameters = read_plant_distributions(table["parameters"], names, values, use);
  for (int k = 0; NamedDistribution& distribution : plant.parameters) distribution.entry = k++;
  return plant;
}

}  // namespace drmpc
