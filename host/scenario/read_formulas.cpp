// The formulas of a scenario: [parameters], [define], system.next or rate, cost.stage and risk.g.

#include <algorithm>

#include "host/scenario/formula_field.hpp"
#include "host/scenario/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

class FormulaReader {
 public:
  FormulaReader(const Field& root, const Scenario& scenario)
      : root_(root),
        system_(scenario.system),
        w_names_(scenario.uncertainty.names),
        width_(system_.states() + system_.inputs()) {
    formulas.graph = Graph(width_ + 1 + scenario.uncertainty.support.columns);
    for (int i = 0; i < system_.states(); ++i) states_.push_back(i);
    for (const auto& [name, field] : root["parameters"].members()) {
      parameters_[name] = formulas.graph.constant(field.number());
      refuse_if_taken(name, field);
    }
    Names all = motion_names();
    all.emplace("t", width_);
    for (int c = 0; c < std::ssize(w_names_) && c < scenario.uncertainty.support.columns; ++c)
      all.emplace(w_names_[c], width_ + 1 + c);
    for (const auto& [name, field] : in_order_of_use(root["define"])) {
      refuse_if_taken(name, field);
      field.require(!parameters_.contains(name), "is also a parameter; rename one");
      const Expression value = parse_field(field, all, formulas.graph);
      all[name] = parameters_[name] = value;
    }
  }

  void read_dynamics() {
    const Field table = root_["system"];
    if (table["next"]) formulas.next = parse_each(table["next"]);
    if (table["rate"]) formulas.rate = parse_each(table["rate"]);
  }

  void read_cost() {
    const Field table = root_["cost"];
    if (table["stage"]) formulas.stage = parse(table["stage"], motion_names());
    if (!table["type"]) return;
    table["type"].choice({"minimum-time"});
    formulas.counts_steps = true;
  }

  void read_constraint(const Uncertainty& uncertainty) {
    const Field field = root_["risk"]["g"];
    if (!field) return;
    Names names = parameters_;
    for (const Expression i : states_) names[system_.state_names[i]] = i;
    field.require(names.emplace("t", width_).second,
                  "takes t as the time step, but a state or parameter has that name; rename it");
    root_["uncertainty"]["names"].require(
        std::ssize(uncertainty.names) == uncertainty.support.columns,
        "is missing; give a name for each component of w, for risk.g to use");
    Expression slot = width_;
    for (const std::string& name : uncertainty.names) {
      // With no uncertainty, w is free to be the name of a state.
      const bool is_new = names.emplace(name, ++slot).second || !root_["uncertainty"];
      field.require(
          is_new,
          "takes {} as a component of w, but it names something else too; change uncertainty.names",
          name);
    }
    const std::vector<Field> list = field.is_list() ? field.items() : std::vector{field};
    for (const Field& one : list) {
      const Expression g = parse(one, names, /*reads_inputs=*/false);
      const std::vector<bool> used = formulas.graph.used_by({&g, 1});
      one.require(std::count(used.begin(), used.begin() + system_.states(), true) > 0,
                  "depends on no state, so no plan can change it; remove it");
      std::ranges::copy(formulas.graph.pieces(g), std::back_inserter(formulas.g));
    }
    field.require(formulas.g.size() * uncertainty.support.rows * (system_.states() + 1) <=
                      4 * limits::kSeparations,
                  "has too many formulas for {} support points; use fewer of either",
                  uncertainty.support.rows);
  }

  Formulas formulas;

 private:
  Names motion_names() const {
    Names names = parameters_;
    for (const Expression i : states_) names[system_.state_names[i]] = i;
    for (int i = 0; i < system_.inputs(); ++i) names[system_.input_names[i]] = system_.states() + i;
    return names;
  }

  void refuse_if_taken(const std::string& name, const Field& field) const {
    const auto uses = std::ranges::count(system_.state_names, name) +
                      std::ranges::count(system_.input_names, name);
    field.require(uses == 0, "is also the name of a state or input; rename one");
  }

  /// A name of the scenario that this kind of formula may not read is no misspelling.
  std::string objection(std::string_view word) const {
    if (std::ranges::count(system_.input_names, word) > 0) {
      return fmt::format(
          "risk.g cannot read the input {}; limit it with input_min and input_max, or add a state "
          "that holds it",
          word);
    }
    if (word != "t" && std::ranges::count(w_names_, word) == 0) return "";
    return fmt::format(
        "only risk.g can read {}; the dynamics and cost are certain, and the same at all times",
        word);
  }

  std::string_view name_of(Expression variable) const {
    if (variable < width_) return system_.input_names[variable - system_.states()];
    return variable == width_ ? std::string_view("t") : w_names_[variable - width_ - 1];
  }

  /// `reads_inputs` tells the dynamics and cost from g.
  Expression parse(const Field& field, const Names& names, bool reads_inputs = true) {
    const Expression result = parse_field(field, names, formulas.graph,
                                          [&](std::string_view word) { return objection(word); });
    const std::vector<bool> used = formulas.graph.used_by({&result, 1});
    for (Expression i = system_.states(); i < formulas.graph.variables(); ++i) {
      if (used[i] && (i < width_) != reads_inputs)
        field.fail("uses a formula of [define], but " + objection(name_of(i)));
    }
    return result;
  }

  /// A table with a formula for each state.
  std::vector<Expression> parse_each(const Field& table) {
    const std::vector<std::string_view> known(system_.state_names.begin(),
                                              system_.state_names.end());
    table.with_keys(known);
    const Names names = motion_names();
    std::vector<Expression> result;
    result.reserve(known.size());
    for (const std::string_view name : known)
      result.push_back(parse(table[name].required("a formula for this state"), names));
    return result;
  }

  const Field& root_;
  const System& system_;
  const std::vector<std::string>& w_names_;
  int width_;
  std::vector<Expression> states_;
  Names parameters_;  ///< And the formulas of [define].
};

}  // namespace

Formulas read_formulas(const Field& root, const Scenario& scenario) {
  FormulaReader reader(root, scenario);
  reader.read_dynamics();
  reader.read_cost();
  reader.read_constraint(scenario.uncertainty);
  return std::move(reader.formulas);
}

}  // namespace drmpc
