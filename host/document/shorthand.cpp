#include "host/document/shorthand.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/document/keys.hpp"
#include "host/document/tables.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

class Expander {
 public:
  Expander(toml::table& document, const Key& root) : document_(document), root_(document, root) {}

  /// The real system must follow the parameters that it draws, also in a study's copy of the
  /// scenario, where formulas have become numbers. So `plant.formulas` keeps them as written.
  void keep_plant_formulas() {
    if (!document_["plant"]["parameters"]) return;
    const auto keep = [&](const std::string& key, const toml::node& value) {
      toml::array copy;
      copy.push_back(value);
      if (has_formula(value)) assign(document_, "plant.formulas." + key, std::move(copy[0]), "");
    };
    const auto keep_dynamics = [&](const std::string& prefix, const Field& table) {
      for (const char* key : {"A", "B", "dt"}) {
        if (table[key]) keep(prefix + key, *table[key].node());
      }
    };
    for (const auto& [name, field] : in_order_of_use(root_["parameters"]))
      keep("parameters." + name, *field.node());
    keep_dynamics("", root_["system"]);
    for (const Field& agent :
         root_["agent"].is_list() ? root_["agent"].items() : std::vector<Field>()) {
      if (agent["name"]) keep_dynamics("agents." + agent["name"].text() + ".", agent);
    }
    const std::set<std::string> drawn = names_that_follow_a_draw();
    for (const char* key : {"start", "noise", "sensor_noise"}) {
      const toml::node* table = document_["plant"][key].node();
      if (table != nullptr && mentions(*table, drawn)) keep(key, *table);
    }
    note_what_stays_nominal(drawn);
    for (const char* key : {"robot", "obstacle"}) {
      if (!document_[key].is_array_of_tables()) continue;
      toml::array shapes = *document_[key].as_array();
      for (toml::node& shape : shapes) {
        shape.as_table()->erase("uncertainty");
        if (toml::table* tracks = (*shape.as_table())["tracks"].as_table()) tracks->clear();
      }
      if (mentions(shapes, drawn)) keep(key, shapes);
    }
  }

  void work_out_numbers() {
    add_tables(root_, graph_, constants_);
    for (const auto& [name, field] : in_order_of_use(root_["parameters"])) {
      constants_[name] = parse(field);
      field.require(std::isfinite(graph_[constants_[name]].constant), "is {}; give a finite number",
                    graph_[constants_[name]].constant);
    }
    add_constant_definitions();
    if (root_["table"]) {
      work_out(*document_.get("table"), root_["table"], false);
      add_tables(root_, graph_, constants_);
      add_constant_definitions();
    }
    if (!constants_.contains("t")) timed_ = {"t"};
    add_readers(root_["define"], timed_);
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
    list("controller", "noise", inputs, {});
    list("cost", "R_change", inputs, 0);
    list("cost", "Q", states, 0);
    list("cost", "R", inputs, 0);
    toml::array* rows = document_["mpc"]["initial_inputs"].as_array();
    if (rows == nullptr) return;
    for (auto row = rows->begin(); const Field& field : root_["mpc"]["initial_inputs"].items())
      row = (row->is_table() ? rows->replace(row, listed(field, inputs, {})) : row) + 1;
  }

 private:
  void add_constant_definitions() {
    for (const auto& [name, field] : in_order_of_use(root_["define"])) {
      try {
        if (field.node()->is_number() || field.node()->is_string())
          constants_.emplace(name, field.node()->is_number()
                                       ? graph_.constant(field.number())
                                       : parse_formula(field.text(), constants_, graph_));
      } catch (const FormulaError&) {  // NOLINT(bugprone-empty-catch): it may read a state.
      }
    }
  }

  /// Lists the keys that describe the real world, and read a drawn parameter, but cannot follow it.
  void note_what_stays_nominal(const std::set<std::string>& drawn) {
    std::vector<std::string> keys{"system.start", "uncertainty", "risk.clearance", "risk.delta"};
    const toml::array* obstacles = document_["obstacle"].as_array();
    for (std::size_t o = 0; obstacles != nullptr && o < obstacles->size(); ++o)
      keys.push_back(fmt::format("obstacle[{}].uncertainty", o));
    toml::array notes;
    for (const std::string& key : keys) {
      const toml::node* value = document_.at_path(key).node();
      for (const std::string& name : drawn) {
        if (value != nullptr && mentions(*value, {name}))
          notes.push_back(fmt::format("{} reads {}", key, name));
      }
    }
    if (!notes.empty()) assign(document_, "plant.formulas.nominal", std::move(notes), "");
  }

  /// The drawn parameters, and the parameters and definitions that read one.
  std::set<std::string> names_that_follow_a_draw() const {
    std::set<std::string> names;
    for (const auto& [name, field] : root_["plant"]["parameters"].members()) names.insert(name);
    add_readers(root_["plant"]["formulas"]["parameters"], names);
    add_readers(root_["define"], names);
    return names;
  }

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
        // An obstacle's path is worked out when it is read.
        const std::string& key = field.key().name();
        const bool is_path =
            key.starts_with("obstacle") && key.ends_with(".center") && mentions(*item, timed_);
        if (holds_numbers && item->is_string() && !is_path) {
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
  std::set<std::string> timed_;  ///< The time, and the definitions that read it.
};

}  // namespace

void expand_shorthand(toml::table& document, const Key& root) {
  Expander expander(document, root);
  expander.keep_plant_formulas();
  expander.work_out_numbers();
  expander.list_tables();
}

}  // namespace drmpc
