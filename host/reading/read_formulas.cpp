// The formulas of a scenario: [parameters], [define], and those of [system], [cost] and [risk].

#include <algorithm>

#include "host/document/formula_field.hpp"
#include "host/document/tables.hpp"
#include "host/reading/read.hpp"
#include "host/reading/scope.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// What a formula may read besides the states and the time.
enum Reads : std::uint8_t { kReadsInputs, kReadsW, kReadsNoMore };

class FormulaReader {
 public:
  FormulaReader(const Field& root, const Scenario& scenario)
      : root_(root),
        system_(scenario.system),
        w_names_(scenario.uncertainty.names),
        width_(system_.states() + system_.inputs()) {
    formulas.graph = Graph(width_ + 1 + scenario.uncertainty.support.columns);
    for (int i = 0; i < system_.states(); ++i) states_.push_back(i);
    add_tables(root, formulas.graph, parameters_);
    for (const auto& [name, field] : root["parameters"].members()) {
      parameters_[name] = formulas.graph.constant(field.number());
      refuse_if_taken(name, field);
    }
    Names all = motion_names();
    for (int c = 0; c < std::ssize(w_names_) && c < scenario.uncertainty.support.columns; ++c)
      all.emplace(w_names_[c], width_ + 1 + c);
    for (const auto& [name, field] : in_order_of_use(root["define"])) {
      refuse_if_taken(name, field);
      field.require(!parameters_.contains(name), "is also a parameter; rename one");
      if (private_.contains(name)) continue;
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
    const Names names = motion_names();
    if (table["final"]) formulas.final = parse(table["final"], names, kReadsNoMore);
    if (const Field terminal = root_["controller"]["terminal_cost"]) {
      formulas.terminal = terminal.node()->is_number() ? formulas.graph.constant(terminal.number())
                                                       : parse(terminal, names, kReadsNoMore);
    }
    const Field stage = table["stage"];
    if (!stage) return;
    if (!stage.node()->is_table()) {
      formulas.terms.push_back({"stage", parse(stage, names)});
      return;
    }
    stage.require(!stage.members().empty(), "is empty; give a formula, or a table of them");
    for (const auto& [name, field] : stage.members()) {
      field.require(!table[name] || name == "stage",
                    "has the name of another term, cost.{}; rename it", name);
      field.require(name != "time" || !table["type"],
                    "has the name of the term of cost.type; rename it");
      formulas.terms.push_back({name, parse(field, names)});
    }
  }

  void read_conditions() {
    const Field table = root_["system"];
    formulas.constraints = parse_conditions(table["constraints"], kReadsInputs);
    formulas.goal = parse_conditions(table["goal"], kReadsNoMore);
    table["goal"].require(!table["goal"] || !formulas.goal.empty(),
                          R"(is empty; give comparisons, such as "x >= 1")");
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
      const Expression g = parse(one, names, kReadsW);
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
    names.emplace("t", width_);
    return names;
  }

  void refuse_if_taken(const std::string& name, const Field& field) const {
    const auto uses = std::ranges::count(system_.state_names, name) +
                      std::ranges::count(system_.input_names, name);
    field.require(uses == 0, "is also the name of a state or input; rename one");
  }

  /// Why this kind of formula may not read `word`, if it is a name of the scenario and so not a
  /// misspelling.
  std::string objection(std::string_view word, Reads reads) const {
    if (std::ranges::count(system_.input_names, word) > 0) {
      return reads == kReadsW
                 ? fmt::format("risk.g cannot read the input {}; limit it in system.constraints",
                               word)
                 : fmt::format("this formula applies to the last state, where there is no input {}",
                               word);
    }
    if (std::ranges::count(w_names_, word) == 0) return private_.objection_to(word);
    return fmt::format(
        "only risk.g can read {}; no other formula may be uncertain. To disturb the dynamics, use "
        "plant.noise",
        word);
  }

  std::string_view name_of(Expression variable) const {
    if (variable < width_) return system_.input_names[variable - system_.states()];
    return variable - width_ - 1 < std::ssize(w_names_) ? w_names_[variable - width_ - 1]
                                                        : std::string_view("w");
  }

  void check_reads(const Field& field, Expression formula, Reads reads) const {
    const std::vector<bool> used = formulas.graph.used_by({&formula, 1});
    for (Expression i = system_.states(); i < formulas.graph.variables(); ++i) {
      if (used[i] && i != width_ && reads != (i < width_ ? kReadsInputs : kReadsW))
        field.fail(fmt::format("depends on {}, but {}", name_of(i), objection(name_of(i), reads)));
    }
  }

  Expression parse(const Field& field, const Names& names, Reads reads = kReadsInputs) {
    const Expression result = parse_field(field, names, formulas.graph, [&](std::string_view word) {
      return objection(word, reads);
    });
    check_reads(field, result, reads);
    return result;
  }

  /// A comparison, or a list of them.
  std::vector<Condition> parse_conditions(const Field& field, Reads reads) {
    const Graph& graph = formulas.graph;
    const Names names = motion_names();
    std::vector<Condition> all;
    int place = -1;
    for (const Field& one : !field || field.is_list() ? field.items() : std::vector{field}) {
      ++place;
      for (const Relation& found :
           parse_comparison_field(one, names, formulas.graph,
                                  [&](std::string_view word) { return objection(word, reads); })) {
        check_reads(one, found.excess, reads);
        const auto reads_a_point = [&](Expression formula) {
          const std::vector<bool> used = graph.used_by({&formula, 1});
          return std::count(used.begin(), used.begin() + width_, true) > 0;
        };
        one.require(reads_a_point(found.excess) || reads == kReadsNoMore,
                    "compares no state or input, so no plan can change it; remove it");
        check_reads(one, found.when, kReadsInputs);
        one.require(!reads_a_point(found.when),
                    "has a state or input after \"when\", where only t may be; use min or max to "
                    "join two cases");
        one.require(reads == kReadsInputs || found.when == formulas.graph.constant(1),
                    "has a \"when\"; make that a comparison of its own");
        all.push_back({found, one.text(), place});
      }
    }
    field.require(std::ssize(all) <= limits::kInputs, "has {} comparisons; give at most {}",
                  all.size(), limits::kInputs);
    return all;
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
  PrivateNames private_{names_of_controller(root_), names_of_plant(root_)};
  std::vector<Expression> states_;
  Names parameters_;  ///< It has the tables and the formulas of [define] too.
};

}  // namespace

Formulas read_formulas(const Field& root, const Scenario& scenario) {
  FormulaReader reader(root, scenario);
  reader.read_dynamics();
  reader.read_cost();
  reader.read_conditions();
  reader.read_constraint(scenario.uncertainty);
  return std::move(reader.formulas);
}

}  // namespace drmpc
