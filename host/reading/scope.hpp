// The names that a formula may read, where it has variables beyond the states, inputs and time.
#pragma once

#include <string>
#include <vector>

#include "host/document/formula_field.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// The graph's variables are the states, the inputs, the time, the `extra` names, and then w. An
/// extra name that is a parameter replaces its value, in the other parameters and in [define] too.
class Scope {
 public:
  Scope(const Field& root, const Scenario& scenario, const std::vector<std::string>& extra,
        bool is_of_controller = false);

  Expression extra(int index) const { return width_ + 1 + index; }
  /// Lets formulas use `name` for a variable, unless the user has given it another meaning.
  void offer(const std::string& name, Expression variable) { names_.emplace(name, variable); }

  Expression parse(const Field& field) { return parse_field(field, names_, graph, objection_); }
  std::vector<Relation> parse_comparisons(const Field& field) {
    return parse_comparison_field(field, names_, graph, objection_);
  }
  bool reads_inputs(Expression formula) const { return reads_any(formula, states_, width_); }
  /// Throws InputError if the formula reads w.
  void refuse_w(const Field& field, Expression formula) const;

  Graph graph;

 private:
  bool reads_any(Expression formula, Expression first, Expression end) const;

  int states_;
  int width_;
  Expression first_w_;
  Names names_;
  Objection objection_;
};

/// The names that only [controller] can read, or only the plant and the metrics.
struct PrivateNames {
  std::set<std::string> of_controller;
  std::set<std::string> of_plant;

  bool contains(const std::string& name) const {
    return of_controller.contains(name) || of_plant.contains(name);
  }
  /// Why another formula may not read `word`; or empty.
  std::string objection_to(std::string_view word) const;
};

/// A number or a formula, or those of a list, to any depth.
std::vector<Field> entries_of(const Field& field);

}  // namespace drmpc
