// The [plant] table.
#include <algorithm>

#include "host/document/formula_field.hpp"
#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// Reads a log, or support points.
void read_values(const Field& table, NamedDistribution& own) {
  const Field values = table["samples"] ? table["samples"] : table["support"];
  table.with_keys({table["samples"] ? "samples" : "support",
                   table["samples"] ? "origin" : "probabilities", "redraw", "transition",
                   "correlation", "in_order"});
  values.require(values.is_list(), "is not a list; give the values that it can take");
  own.values = std::make_shared<const Matrix>(
      table["samples"]
          ? read_whole_rows(values)
          : values.matrix({static_cast<int>(values.items().size()), "point"}, {1, "value"}));
  values.require(own.values->rows > 0, "is empty; give the values that it can take");
  values.require(own.values->columns == 1, "has {} columns; name the one to use in columns",
                 own.values->columns);
  own.low = std::ranges::min(own.values->values);
  own.high = std::ranges::max(own.values->values);
  if (table["origin"]) own.origin = table["origin"].text();
  if (table["support"])
    own.probabilities = read_probabilities(
        table["probabilities"].required("the probability of each support point"), own.values->rows);
}

NamedDistribution read_plant_distribution(const Field& field, Redraw usual, Use use) {
  NamedDistribution own{{Marginal::kUniform, 0, 1, 0, 0}, "", 0, 0};
  own.process.redraw = usual;
  const bool is_table = field.node()->is_table();
  if (is_table && (field["samples"] || field["support"])) {
    read_values(field, own);
  } else {
    static_cast<Marginal&>(own) =
        read_marginal_or_number(field, use, {"redraw", "correlation", "transition", "in_order"});
  }
  if (!is_table) return own;
  Drawn drawn = own.values ? Drawn::kSupport : Drawn::kContinuous;
  if (field["samples"]) drawn = Drawn::kLog;
  own.process = read_process(field, drawn, static_cast<int>(own.probabilities.size()), usual);
  own.has_process = own.values || own.process.has_memory() || own.process.redraw != usual;
  return own;
}

/// `further` names the further states that the table may have too.
std::vector<NamedDistribution> read_plant_distributions(const Field& table,
                                                        std::vector<std::string> names,
                                                        const std::vector<std::string>& further,
                                                        const Vector& usual, Redraw redraw,
                                                        Use use) {
  const auto count = static_cast<int>(names.size());
  names.insert(names.end(), further.begin(), further.end());
  table.with_keys({names.begin(), names.end()});
  std::vector<NamedDistribution> distributions;
  for (int i = 0; i < std::ssize(names); ++i) {
    if (!table[names[i]]) continue;
    NamedDistribution& own =
        distributions.emplace_back(read_plant_distribution(table[names[i]], redraw, use));
    own.name = names[i];
    own.entry = i < count ? i : kFirstFurtherState + i - count;
    own.usual = i < count ? usual[i] : 0;
  }
  return distributions;
}

Field dynamics_of_plant(const Field& root) {
  return root["plant"]["next"] ? root["plant"]["next"] : root["plant"]["rate"];
}

/// The names that the plant's dynamics have, and the model's have not.
std::vector<std::string> further_states_of(const Field& root) {
  std::vector<std::string> names;
  if (!dynamics_of_plant(root)) return names;
  const std::vector<std::string> states = root["system"]["states"].names(limits::kStates);
  for (const auto& [name, field] : dynamics_of_plant(root).members()) {
    if (std::ranges::count(states, name) == 0) names.push_back(name);
  }
  return names;
}

void read_physics(const Field& root, const System& system, PlantTable& plant) {
  const Field table = root["plant"];
  plant.delay = table["delay"].count_or(0, 0, limits::kSteps);
  table["next"].require(!table["next"] || !table["rate"],
                        "and plant.rate are both given; keep one");
  table["rate"].require(!table["rate"] || root["system"]["rate"],
                        "needs a model that is given as system.rate; use plant.next");
  const Field dynamics = dynamics_of_plant(root);
  plant.has_dynamics = !dynamics.members().empty();
  plant.further_states = further_states_of(root);
  dynamics.require(std::ssize(plant.further_states) <= limits::kStates,
                   "has {} further states; give at most {}", plant.further_states.size(),
                   limits::kStates);
  for (const std::string& name : plant.further_states) {
    const bool is_taken = std::ranges::count(system.input_names, name) > 0 || name == "t" ||
                          root["parameters"][name] || root["define"][name] ||
                          root["controller"]["start"][name];
    dynamics[name].require(!is_taken, "already names something other than a state; rename it");
    dynamics[name].require(is_free_name(name), "is not a name that a formula can use; rename it");
  }
}

}  // namespace

std::set<std::string> names_of_plant(const Field& root) {
  const std::vector<std::string> states = further_states_of(root);
  std::set<std::string> names(states.begin(), states.end());
  if (!names.empty()) add_readers(root["define"], names);
  return names;
}

void read_state_distributions(const Field& table, const System& system, Use use,
                              PlantTable& plant) {
  const auto read = [&](const char* key, const std::vector<std::string>& further,
                        const Vector& usual, Redraw redraw, std::vector<NamedDistribution>& to) {
    if (table[key])
      to = read_plant_distributions(table[key], system.state_names, further, usual, redraw, use);
  };
  const Vector zero(system.states());
  read("start", plant.further_states, system.start, Redraw::kIteration, plant.start);
  read("noise", plant.further_states, zero, Redraw::kStep, plant.noise);
  read("sensor_noise", {}, zero, Redraw::kStep, plant.sensor_noise);
}

PlantTable read_plant(const Field& root, const Scenario& scenario, Use use) {
  const Field table = root["plant"];
  table.with_keys(keys_of("plant"));
  PlantTable plant;
  // A controller that does not learn has no plan for a perfect plant to follow, so it always has a
  // simulated plant.
  plant.is_given = (table || !scenario.controller.learns()) && use == Use::kStudy;
  read_physics(root, scenario.system, plant);
  read_state_distributions(table, scenario.system, use, plant);
  for (int part = 0; const char* key : {"start", "noise", "sensor_noise"}) {
    const auto has_values = [](const NamedDistribution& one) { return one.values != nullptr; };
    table[key].require(
        !table["formulas"][key] || std::ranges::none_of(*plant.parts()[part], has_values),
        "reads a drawn parameter, and so can have only continuous distributions");
    ++part;
  }

  std::vector<std::string> names;
  Vector values;
  for (const auto& [name, field] : root["parameters"].members()) {
    names.push_back(name);
    values.push_back(field.number());
  }
  table["parameters"].require(!names.empty() || table["parameters"].members().empty(),
                              "draws parameters, but the scenario has none; name them in "
                              "[parameters], and use them in the dynamics");
  plant.parameters =
      read_plant_distributions(table["parameters"], names, {}, values, Redraw::kSequence, use);
  for (int k = 0; NamedDistribution& distribution : plant.parameters) distribution.entry = k++;
  return plant;
}

}  // namespace drmpc
