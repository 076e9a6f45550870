// The formulas of a scenario: [parameters], system.next or rate, cost.stage and risk.g.

#include <algorithm>

#include "host/formula/parse.hpp"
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
      field.require(
          is_free_name(name),
          "is no name that a formula can use; use letters, digits and _, and not pi or a function");
      const auto uses = std::ranges::count(system_.state_names, name) +
                        std::ranges::count(system_.input_names, name);
      field.require(uses == 0, "is also the name of a state or input; rename one");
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
      const Expression g = parse(one, names);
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

  /// A name of the scenario that this kind of formula may not read is no misspelling.
  std::string reason(const FormulaError& error, std::string_view text, const Names& names) const {
    const std::string_view rest = text.substr(error.position);
    const std::string_view word = rest.substr(0, rest.find_first_of(" \t\r\n+-*/^(),"));
    if (names.contains(word)) return error.what();
    if (std::ranges::count(system_.input_names, word) > 0) {
      return fmt::format(
          "risk.g cannot read the input {}; limit it with input_min and input_max, or add a state "
          "that holds it",
          word);
    }
    if (word == "t" || std::ranges::count(w_names_, word) > 0) {
      return fmt::format(
          "only risk.g can read {}; the dynamics and cost are certain, and the same at all times",
          word);
    }
    return error.what();
  }

  Expression parse(const Field& field, const Names& names) {
    if (field.node()->is_number()) return formulas.graph.constant(field.number());
    std::string text = field.text();
    try {
      const Expression result = parse_formula(text, names, formulas.graph);
      field.require(formulas.graph.size() <= limits::kOperations,
                    "takes the formulas past {} operations; simplify them", limits::kOperations);
      return result;
    } catch (const FormulaError& error) {
      constexpr std::size_t kShown = 60;
      const auto letters = [&](std::size_t from) {
        return std::ranges::count_if(text.substr(from, error.position - from),
                                     [](unsigned char byte) { return (byte & 0xc0U) != 0x80; });
      };
      std::ranges::replace_if(text, [](unsigned char byte) { return byte < ' '; }, ' ');
      const std::size_t from = error.position - std::min(error.position, kShown);
      field.fail(fmt::format("has a fault at column {}: {}\n  {}\n  {:>{}}", letters(0) + 1,
                             reason(error, text, names), text.substr(from, 2 * kShown), '^',
                             letters(from) + 1));
    }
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
  Names parameters_;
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
