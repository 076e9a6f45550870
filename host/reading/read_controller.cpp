// The [controller] table. Each type has a row in `controller_types`.
#include <algorithm>

#include "host/reading/read.hpp"
#include "host/reading/scope.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// The names of a feedback controller's own states.
std::vector<std::string> read_own_states(const Field& root, const Scenario& scenario) {
  const Field start = root["controller"]["start"];
  const System& system = scenario.system;
  std::vector<std::string> names;
  for (const auto& [name, field] : start.members()) {
    const bool is_taken = std::ranges::count(system.state_names, name) > 0 ||
                          std::ranges::count(system.input_names, name) > 0 || name == "t" ||
                          root["parameters"][name] || root["define"][name];
    field.require(!is_taken, "already names something else in the scenario; rename it");
    field.require(is_free_name(name), "is not a name that a formula can use; rename it");
    names.push_back(name);
  }
  start.require(std::ssize(names) <= limits::kStates, "has {} states; give at most {}",
                names.size(), limits::kStates);
  for (const auto& [name, field] : root["controller"]["next"].members())
    field.require(static_cast<bool>(start[name]),
                  "has no initial value; add it to controller.start, as in start = {{ {} = 0 }}",
                  name);
  return names;
}

/// The settings of kernels/policy/feedback.hpp.
void read_feedback(const Field& root, const Scenario& scenario, ControllerTable& controller) {
  const Field table = root["controller"];
  const std::vector<std::string>& input_names = scenario.system.input_names;
  const std::vector<std::string> own = read_own_states(root, scenario);
  Scope scope(root, scenario, own, /*is_of_controller=*/true);
  if (scenario.system.dt > 0) scope.offer("dt", scope.graph.constant(scenario.system.dt));
  const auto parse = [&](const Field& field) {
    const Expression value = scope.parse(field);
    scope.refuse_w(field, value);
    return value;
  };
  const std::string example = fmt::format(R"(inputs = {{ {} = "-2 * {}" }})", input_names[0],
                                          scenario.system.state_names[0]);
  const Field inputs = table["inputs"].required("a formula for each input, as in " + example);
  inputs.require(inputs.node()->is_table(),
                 "is not a table; give a formula for each input, as in {}", example);
  inputs.with_keys({input_names.begin(), input_names.end()});
  controller.programs.resize(2);
  for (const std::string& name : input_names) {
    const Expression value = parse(inputs[name].required("a formula for this input"));
    inputs[name].require(
        !scope.reads_inputs(value),
        "depends on an input, but the controller is what chooses the inputs; to use the previous "
        "input, keep it as a state in controller.start and controller.next");
    controller.programs[0].push_back(value);
  }
  for (const std::string& name : own) {
    controller.numbers.push_back(table["start"][name].number());
    controller.programs[1].push_back(
        parse(table["next"][name].required("a formula for this state's next value")));
  }
  controller.own_states = static_cast<int>(own.size());
  controller.graph = scope.graph;
}

/// `controller.terminal_cost` is read with the other formulas.
void read_mpc_keys(const Field& root, const Scenario& /*scenario*/, ControllerTable& controller) {
  const Field offset_free = root["controller"]["offset_free"];
  controller.prediction.is_offset_free = offset_free && offset_free.flag();
}

void read_mppi(const Field& root, const Scenario& scenario, ControllerTable& controller) {
  constexpr int kUsualRollouts = 256;
  const Field table = root["controller"];
  Prediction& own = controller.prediction;
  own.rollouts = table["rollouts"].count_or(kUsualRollouts, 2, limits::kRolloutInputs);
  const auto positive = [&](const char* key) {
    const double value = table[key].number_or(0);
    table[key].require(!table[key] || value > 0, "is {}; give a number above 0, or leave it out",
                       value);
    return value;
  };
  own.temperature = positive("temperature");
  own.penalty = positive("penalty");
  if (!table["noise"]) return;
  own.noise = table["noise"].vector({scenario.system.inputs(), "input"});
  table["noise"].require(std::ranges::min(own.noise) >= 0 && std::ranges::max(own.noise) > 0,
                         "is each input's standard deviation, so none may be negative, and one "
                         "must be above 0");
}

void read_nothing(const Field& /*root*/, const Scenario& /*scenario*/, ControllerTable& /*own*/) {}

struct ControllerType {
  std::string_view name;
  PolicyKind kind;
  std::vector<std::string_view> keys;  ///< Its keys in [controller], besides `type`.
  void (*read)(const Field& root, const Scenario&, ControllerTable&);
};

std::vector<ControllerType> controller_types() {
  using enum PolicyKind;
  return {
      {"learning", kLearning, {}, read_nothing},
      {"feedback", kFeedback, {"inputs", "start", "next"}, read_feedback},
      {"mppi", kMppi, {"terminal_cost", "rollouts", "noise", "temperature", "penalty"}, read_mppi},
      {"mpc", kMpc, {"terminal_cost", "offset_free"}, read_mpc_keys},
      {"python", kExternal, {}, read_nothing}};
}

/// The controller type that has this key, preferring `own_type`; or empty.
std::string_view owner_of(std::string_view key, std::string_view own_type) {
  std::string_view owner;
  for (const ControllerType& type : controller_types()) {
    if (std::ranges::count(type.keys, key) > 0 && owner != own_type) owner = type.name;
  }
  return owner;
}

}  // namespace

std::set<std::string> names_of_controller(const Field& root) {
  std::set<std::string> names;
  for (const auto& [name, field] : root["controller"]["start"].members()) names.insert(name);
  if (!names.empty()) add_readers(root["define"], names);
  return names;
}

void drop_keys_of_other_controllers(toml::table& document, const Key& root,
                                    const std::set<std::string>& kept) {
  toml::table* table = document["controller"].as_table();
  if (table == nullptr) return;
  const std::set<std::string> own_names = names_of_controller(Field(document, root));
  const std::string type = (*table)["type"].value_or("learning");
  for (const std::string_view key : keys_of("controller")) {
    if (kept.contains(fmt::format("controller.{}", key))) continue;
    if (const std::string_view owner = owner_of(key, type); !owner.empty() && owner != type)
      table->erase(key);
  }
  toml::table* definitions = document["define"].as_table();
  if (definitions == nullptr || table->contains("start")) return;
  for (const std::string& name : own_names) definitions->erase(name);
}

ControllerTable read_controller(const Field& root, const Scenario& scenario) {
  const Field table = root["controller"];
  table.with_keys(keys_of("controller"));
  const std::vector<ControllerType> types = controller_types();
  std::vector<std::string_view> names(types.size());
  std::ranges::transform(types, names.begin(), &ControllerType::name);
  const ControllerType& type = types[table["type"].choice(names)];
  for (const auto& [key, field] : table.members()) {
    field.require(key == "type" || owner_of(key, type.name) == type.name,
                  R"(belongs to controller.type = "{}", and the type is "{}"; set the type, or )"
                  "remove it",
                  owner_of(key, type.name), type.name);
  }
  ControllerTable controller{std::string(type.name), type.kind};
  table["type"].require(
      controller.learns() || !scenario.is_agent(),
      R"(is "{}", which cannot keep the agents of a fleet apart; use "learning", )"
      "or write them as one system with a [[robot]] for each",
      type.name);
  type.read(root, scenario, controller);
  return controller;
}

}  // namespace drmpc
