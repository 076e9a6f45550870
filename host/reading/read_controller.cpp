// The [controller] table. Each type has a row in `controller_types`.
#include <algorithm>

#include "host/reading/read.hpp"

namespace drmpc {
namespace {

struct ControllerType {
  std::string_view name;               ///< As in kernels/policy/list.hpp.
  std::vector<std::string_view> keys;  ///< Of [controller], beside `type`.
  void (*read)(const Field& root, const Scenario&, ControllerTable&);
};

std::vector<ControllerType> controller_types() {
  return {{"learning", {}, [](const Field&, const Scenario&, ControllerTable&) {}}};
}

/// The type that has this key; or nothing.
std::string_view owner_of(std::string_view key, std::string_view own_type) {
  std::string_view owner;
  for (const ControllerType& type : controller_types()) {
    if (std::ranges::count(type.keys, key) > 0 && owner != own_type) owner = type.name;
  }
  return owner;
}

}  // namespace

void drop_keys_of_other_controllers(toml::table& document) {
  toml::table* table = document["controller"].as_table();
  if (table == nullptr) return;
  const std::string type = (*table)["type"].value_or("learning");
  for (const std::string_view key : keys_of("controller")) {
    if (const std::string_view owner = owner_of(key, type); !owner.empty() && owner != type)
      table->erase(key);
  }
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
  ControllerTable controller{std::string(type.name)};
  table["type"].require(
      controller.learns() || !scenario.is_agent(),
      R"(is "{}", which cannot keep the agents of a fleet apart; use "learning", )"
      "or write them as one system with a [[robot]] for each",
      type.name);
  type.read(root, scenario, controller);
  return controller;
}

}  // namespace drmpc
