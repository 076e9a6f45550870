#include "host/document/shorthand.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/document/keys.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

bool has_formula(const toml::node& node) {
  return node.is_array() ? std::ranges::any_of(*node.as_array(), has_formula) : node.is_string();
}

class Expander {
 public:
  Expander(toml::table& document, const Key& root) : document_(document), root_(document, root) {}

  /// The plant's dynamics must follow the parameters that it draws, also in a study's copy of the
  /// scenario, where those formulas have become numbers.
  void keep_plant_formulas() {
    if (!document_["plant"]["parameters"]) return;
    const auto keep = [&](const std::string& key, const toml::node& value) {
      toml::array copy;
      copy.push_back(value);
      if (has_formula(value)) assign(document_, "plant.formulas." + key, std::move(copy[0]), "");
    };
    for (const auto& [name, field] : in_order_of_use(root_["parameters"]))
      keep("parameters." + name, *field.node());
    for (const char* key : {"A", "B", "dt"}) {
      if (const toml::node* value = document_["system"][key].node()) keep(key, *value);
    }
  }

  void work_out_numbers() {
    for (const auto& [name, field] : in_order_of_use(root_["parameters"])) {
      constants_[name] = parse(field);
      field.require(std::isfinite(graph_[constants_[name]].constant), "is {}; give a finite number",
                    graph_[constants_[name]].constant);
    }
    for (const auto& [name, field] : in_order_of_use(root_["define"])) {
      try {
        if (field.node()->is_number() || field.node()->is_string())
          constants_.emplace(name, field.node()->is_number()
                                       ? graph_.constant(field.number())
                                       : parse_formula(field.text(), constants_, graph_));
      } catch (const FormulaError&) {  // NOLINT(bugprone-empty-catch): it may read a state.
      }
    }
    for (const auto& [name, field] : root_.members()) {
      if (name != "define") work_out(*document_.get(name), field, name == "parameters");
    }
  }

  void list_tables() {
    const Field system = root_["system"];
    if (!system["states"] || !system["inputs"]) return;
    const std::vector<std::string> states = system["states"].names(limits::kStates);
    const std::vector<std::string> inputs = system["inputs"].names(limits::kInputs);
    const auto list = [&](const char* table, const char* key, const std::vector<std::string>& names,
                          std::optional<double> left_out) {
      if (!document_[table][key].is_table()) return;
      document_[table].as_table()->insert_or_assign(key,
                                                    listed(root_[table][key], names, left_out));
    };
    list("system", "start", states, {});
    if (const toml::table* target = document_["system"]["target"].as_table()) {
      system["target"].with_keys({states.begin(), states.end()});
      if (target->size() == states.size()) list("system", "target", states, {});
    }
    list("system", "target_input", inputs, {});
    list("system", "state_min", states, -kInfinity);
    list("system", "state_max", states, kInfinity);
    list("system", "input_min", inputs, -kInfinity);
    list("system", "input_max", inputs, kInfinity);
    list("system", "input_change_max", inputs, kInfinity);
    list("system", "input_start", inputs, {});
    list("cost", "R_change", inputs, 0);
    list("cost", "Q", states, 0);
    list("cost", "R", inputs, 0);
    toml::array* rows = document_["mpc"]["initial_inputs"].as_array();
    if (rows == nullptr) return;
    for (auto row = rows->begin(); const Field& field : root_["mpc"]["initial_inputs"].items())
      row = (row->is_table() ? rows->replace(row, listed(field, inputs, {})) : row) + 1;
  }

 private:
  Expression parse(const Field& field) {
    return parse_field(field, constants_, graph_, [&](std::string_view word) -> std::string {
      const auto is_named = [&](const toml::node& name) { return name.value_or("") == word; };
      const toml::array* states = document_["system"]["states"].as_array();
      const bool varies = (states != nullptr && std::ranges::any_of(*states, is_named)) ||
                          document_["define"][word];
      return varies ? fmt::format("this is a fixed number, which cannot depend on {}", word) : "";
    });
  }

  /// Calls `put` with the value of a formula, which is whole if it can be.
  template <class Put>
  void evaluate(const Field& field, Put put) {
    const double value = graph_[parse(field)].constant;
    if (value == std::round(value) && std::abs(value) < 0x1p53) {
      put(static_cast<std::int64_t>(value));
    } else {
      put(value);
    }
  }

  void work_out(toml::node& node, const Field& field, bool holds_numbers) {
    if (toml::array* list = node.as_array()) {
      const bool is_plain = std::ranges::all_of(*list, &toml::node::is_number);
      for (auto item = list->begin();
           const Field& own : is_plain ? std::vector<Field>() : field.items()) {
        if (holds_numbers && item->is_string()) {
          evaluate(own, [&](auto value) { item = list->replace(item, value); });
        } else {
          work_out(*item, own, holds_numbers);
        }
        ++item;
      }
    }
    toml::table* table = node.as_table();
    if (table == nullptr) return;
    for (const auto& [name, own] : field.members()) {
      const Kind kind = holds_numbers ? Kind::kNumbers : kind_of(own.key().name());
      if (kind == Kind::kFormulas || (kind == Kind::kData && name != "initial_inputs")) continue;
      const bool is_numeric = kind == Kind::kNumber || kind == Kind::kNumbers;
      if ((is_numeric || kind == Kind::kDistributions) && own.node()->is_string()) {
        evaluate(own, [&](auto value) { table->insert_or_assign(name, value); });
      } else {
        work_out(*table->get(name), own, is_numeric || name == "initial_inputs");
      }
    }
  }

  static toml::array listed(const Field& table, const std::vector<std::string>& names,
                            std::optional<double> left_out) {
    table.with_keys({names.begin(), names.end()});
    toml::array list;
    for (const std::string& name : names) {
      list.push_back(!table[name] && left_out
                         ? *left_out
                         : table[name].required("a number for it").number(Infinity::kAllowed));
    }
    return list;
  }

  toml::table& document_;
  Field root_;
  Graph graph_;
  Names constants_;
};

}  // namespace

void expand_shorthand(toml::table& document, const Key& root) {
  Expander expander(document, root);
  expander.keep_plant_formulas();
  expander.work_out_numbers();
  expander.list_tables();
}

}  // namespace drmpc
