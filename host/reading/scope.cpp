#include "host/reading/scope.hpp"

#include <algorithm>

#include "host/document/tables.hpp"
#include "host/reading/read.hpp"

namespace drmpc {

Scope::Scope(const Field& root, const Scenario& scenario, const std::vector<std::string>& extra,
             bool is_of_controller)
    : states_(scenario.system.states()),
      width_(scenario.system.width()),
      first_w_(width_ + 1 + static_cast<int>(extra.size())) {
  const System& system = scenario.system;
  const Uncertainty& uncertainty = scenario.uncertainty;
  PrivateNames hidden{names_of_controller(root), names_of_plant(root)};
  (is_of_controller ? hidden.of_controller : hidden.of_plant).clear();
  objection_ = [hidden](std::string_view word) { return hidden.objection_to(word); };
  const auto define = [&](const Field& table) {
    for (const auto& [name, field] : in_order_of_use(table)) {
      if (!hidden.contains(name)) names_.emplace(name, parse(field));
    }
  };
  graph = Graph(first_w_ + uncertainty.support.columns);
  add_tables(root, graph, names_);
  for (Expression variable = width_ + 1; const std::string& name : extra) {
    if (!name.empty()) names_[name] = variable;
    ++variable;
  }
  const Field written = root["plant"]["formulas"]["parameters"];
  for (const auto& [name, field] : root["parameters"].members()) {
    if (!written[name]) names_.emplace(name, graph.constant(field.number()));
  }
  define(written);
  for (int i = 0; i < states_; ++i) names_[system.state_names[i]] = i;
  for (int j = 0; j < system.inputs(); ++j) names_[system.input_names[j]] = states_ + j;
  names_.emplace("t", width_);
  for (int c = 0; c < std::ssize(uncertainty.names) && c < uncertainty.support.columns; ++c) {
    if (!root["define"][uncertainty.names[c]]) names_.emplace(uncertainty.names[c], first_w_ + c);
  }
  define(root["define"]);
}

bool Scope::reads_any(Expression formula, Expression first, Expression end) const {
  const std::vector<bool> used = graph.used_by({&formula, 1});
  return std::count(used.begin() + first, used.begin() + end, true) > 0;
}

void Scope::refuse_w(const Field& field, Expression formula) const {
  field.require(!reads_any(formula, first_w_, graph.variables()),
                "depends on w, which only risk.g and an obstacle's shift can read");
}

std::string PrivateNames::objection_to(std::string_view word) const {
  if (of_plant.contains(std::string(word)))
    return fmt::format(
        "{} depends on the plant's further states, which only the plant's dynamics and "
        "the metrics can read",
        word);
  if (!of_controller.contains(std::string(word))) return "";
  return fmt::format("{} depends on the controller's own states, which only [controller] can read",
                     word);
}

std::vector<Field> entries_of(const Field& field) {
  if (!field.is_list()) return field ? std::vector{field} : std::vector<Field>();
  std::vector<Field> all;
  for (const Field& item : field.items())
    std::ranges::copy(entries_of(item), std::back_inserter(all));
  return all;
}

}  // namespace drmpc
