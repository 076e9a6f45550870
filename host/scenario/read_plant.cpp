// The [plant] table.
#include <algorithm>

#include "host/document/formula_field.hpp"
#include "host/scenario/read.hpp"

namespace drmpc {
namespace {

/// Unlike a distribution of w, it may have no width, and then may be just its value.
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

/// A number or a formula, or those of a list, to any depth.
std::vector<Field> entries_of(const Field& field) {
  if (!field.is_list()) return field ? std::vector{field} : std::vector<Field>();
  std::vector<Field> all;
  for (const Field& item : field.items())
    std::ranges::copy(entries_of(item), std::back_inserter(all));
  return all;
}

/// Reads the formulas again, with the parameters that are drawn as variables.
class DynamicsReader {
 public:
  DynamicsReader(const Field& root, const Scenario& scenario, PlantTable& plant)
      : root_(root), system_(scenario.system), plant_(plant) {
    graph_ = Graph(first_ + static_cast<int>(plant.parameters.size()));
    for (const NamedDistribution& distribution : plant.parameters)
      names_[distribution.name] = first_ + distribution.entry;
    for (const auto& [name, field] : root["parameters"].members()) {
      if (!written_["parameters"][name]) names_.emplace(name, graph_.constant(field.number()));
    }
    define(written_["parameters"]);
    for (int i = 0; i < system_.states(); ++i) names_[system_.state_names[i]] = i;
    for (int j = 0; j < system_.inputs(); ++j)
      names_[system_.input_names[j]] = system_.states() + j;
    names_.emplace("t", system_.width());
    for (const std::string& name : scenario.uncertainty.names) {
      if (!root["define"][name]) names_.emplace(name, graph_.constant(0));
    }
    define(root["define"]);
  }

  void read_dynamics() {
    const Field table = root_["system"];
    for (int i = 0; i < system_.states(); ++i) {
      const std::string& name = system_.state_names[i];
      Expression next = graph_.constant(0);
      if (table["next"]) next = parse(table["next"][name]);
      if (table["rate"])
        next = graph_.make(Op::kMultiply, parse(as_written("dt")), parse(table["rate"][name]));
      plant_.dynamics.push_back(next);
    }
    add_product("A", 0, system_.states());
    add_product("B", system_.states(), system_.inputs());
    for (const NamedDistribution& distribution : plant_.parameters) {
      root_["plant"]["parameters"][distribution.name].require(
          graph_.reads(plant_.dynamics, first_ + distribution.entry),
          "would change nothing, as the dynamics do not read it, and all else keeps [parameters]; "
          "remove it");
    }
  }

  void find_other_readers() {
    const auto note = [&](const Field& field, Expression formula) {
      for (const NamedDistribution& distribution : plant_.parameters) {
        if (graph_.reads({&formula, 1}, first_ + distribution.entry))
          plant_.unheeded = fmt::format("{} reads {}", field.key().name(), distribution.name);
      }
    };
    for (const Field& field : entries_of(root_["risk"]["g"])) note(field, parse(field));
    for (const Field& field : entries_of(root_["system"]["constraints"])) {
      for (const Relation& one : parse_comparison_field(field, names_, graph_, {}))
        note(field, one.excess);
    }
  }

 private:
  Expression parse(const Field& field) { return parse_field(field, names_, graph_); }

  void define(const Field& table) {
    for (const auto& [name, field] : in_order_of_use(table)) names_.emplace(name, parse(field));
  }

  Field as_written(const char* key) const {
    return written_[key] ? written_[key] : root_["system"][key];
  }

  void add_product(const char* key, Expression first, int columns) {
    const std::vector<Field> entries = entries_of(as_written(key));
    as_written(key).require(
        entries.empty() || std::ssize(entries) == std::ptrdiff_t{columns} * system_.states(),
        "does not have the size of system.{}; remove it", key);
    for (int k = 0; const Field& entry : entries) {
      Expression& sum = plant_.dynamics[k / columns];
      sum = graph_.make(Op::kAdd, sum,
                        graph_.make(Op::kMultiply, parse(entry), first + k++ % columns));
    }
  }

  const Field& root_;
  const System& system_;
  PlantTable& plant_;
  Graph& graph_ = plant_.graph;
  Field written_ = root_["plant"]["formulas"];
  Expression first_ = system_.width() + 1;
  Names names_;
};

}  // namespace

PlantTable read_plant(const Field& root, const Scenario& scenario, Use use) {
  const Field table = root["plant"];
  table.with_keys(keys_of("plant"));
  const System& system = scenario.system;
  const Vector none(system.states());
  PlantTable plant;
  plant.is_given = table && use == Use::kStudy;
  plant.start = read_plant_distributions(table["start"], system.state_names, system.start, use);
  plant.noise = read_plant_distributions(table["noise"], system.state_names, none, use);
  plant.sensor_noise =
      read_plant_distributions(table["sensor_noise"], system.state_names, none, use);
  std::vector<std::string> names;
  Vector values;
  for (const auto& [name, field] : root["parameters"].members()) {
    names.push_back(name);
    values.push_back(field.number());
  }
  table["parameters"].require(!names.empty() || table["parameters"].members().empty(),
                              "draws parameters, and there are none; name them in [parameters], "
                              "and use them in the dynamics");
  plant.parameters = read_plant_distributions(table["parameters"], names, values, use);
  table["formulas"].with_keys({"parameters", "A", "B", "dt"});
  if (plant.parameters.empty()) return plant;
  for (int k = 0; NamedDistribution& distribution : plant.parameters) distribution.entry = k++;
  DynamicsReader reader(root, scenario, plant);
  reader.read_dynamics();
  reader.find_other_readers();
  return plant;
}

}  // namespace drmpc
