#include "host/layout/cell_view.hpp"

#include <algorithm>

#include "host/formula/affine.hpp"
#include "host/formula/conditions.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

/// Builds one program of a `CellFormula`. Its sources of variation are the components of w, and
/// last the fraction of the segment back to the step before.
class CellProgram {
 public:
  CellProgram(const Scenario& scenario, bool is_over_stretch)
      : states_(scenario.system.states()),
        time_(scenario.system.width()),
        components_(scenario.uncertainty.support.columns),
        graph(w_slot() + 2 * components_ + 2) {
    const Expression from = w_slot() + 2 * components_;
    const Enclosure stretch{from, is_over_stretch ? from + 1 : from};
    for (Expression i = 0; i < time_; ++i)
      add_along_segment(i, i < states_ ? time_ + 1 + i : i, stretch);
    add_along_segment(time_, make(Op::kSubtract, time_, graph.constant(1)), stretch);
    for (int c = 0; c < components_; ++c) {
      const Enclosure range{w_slot() + c, w_slot() + components_ + c};
      add_variable(middle_of(range), c, graph.constant(1), range);
      reaches_.push_back(half_of(range));
    }
    reaches_.push_back(half_of(stretch));
  }

  /// The outputs that bound `roots` of `from`: a formula, and then its conditions.
  std::vector<Expression> outputs(const Graph& from, const std::vector<Expression>& roots) {
    const AffineForms forms = affine_forms(graph, from, roots, variables_, reaches_);
    std::vector<Expression> all{make(Op::kAdd, forms.may_be_undefined, forms.is_undefined)};
    const auto along_stretch = [&](const AffineForm& form) {
      return make(Op::kGate, reaches_.back(), graph.make(Op::kAbs, form.derivatives.back()));
    };
    for (const AffineForm& form : forms.of_roots) {
      all.insert(all.end(), {form.centre, make(Op::kAdd, form.error, along_stretch(form)),
                             form.range.low, form.range.high});
      for (int c = 0; c < components_; ++c)
        all.push_back(make(Op::kGate, reaches_[c], form.derivatives[c]));
    }
    all.push_back(along_stretch(forms.of_roots.front()));
    return all;
  }

 private:
  int w_slot() const { return time_ + 1 + states_; }
  Expression make(Op op, Expression a, Expression b) { return graph.make(op, a, b); }
  Expression half_of(Enclosure range) {
    if (range.low == range.high) return graph.constant(0);
    return make(Op::kMultiply, graph.constant(0.5), make(Op::kSubtract, range.high, range.low));
  }
  Expression middle_of(Enclosure range) { return make(Op::kAdd, range.low, half_of(range)); }

  void add_variable(Expression centre, int source, Expression slope, Enclosure range) {
    std::vector derivatives(components_ + 1, graph.constant(0));
    if (range.low != range.high) derivatives[source] = slope;
    variables_.push_back({centre, derivatives, graph.constant(0), range});
  }

  /// A value that goes straight from `now` to `before`, and is exactly those at the two ends.
  void add_along_segment(Expression now, Expression before, Enclosure stretch) {
    const auto at = [&](Expression back) {
      const Expression rest = make(Op::kSubtract, graph.constant(1), back);
      return now == before ? now
                           : make(Op::kAdd, make(Op::kMultiply, rest, now),
                                  make(Op::kMultiply, back, before));
    };
    const Expression one = at(stretch.low);
    const Expression other = at(stretch.high);
    add_variable(at(middle_of(stretch)), components_, make(Op::kSubtract, before, now),
                 one == other ? Enclosure{one, one}
                              : Enclosure{make(Op::kMin, one, other), make(Op::kMax, one, other)});
  }

  int states_;
  int time_;
  int components_;
  std::vector<AffineForm> variables_;
  std::vector<Expression> reaches_;

 public:
  Graph graph;
};

}  // namespace

Vector shifts_of(const Scenario& scenario, int source) {
  Vector shifts;
  for (const Shape& shape : scenario.geometry.obstacles) {
    if (shape.source != source) continue;
    shifts.insert(shifts.end(), shape.shift.values.begin(), shape.shift.values.end());
    if (scenario.geometry.has_bodies()) shifts.resize(shifts.size() + shape.shift.columns);
  }
  return shifts;
}

CellConstraint make_cell_constraint(const Scenario& scenario, int source, ConstraintMaker& maker,
                                    ProblemMemory& memory, int& point_size) {
  std::vector<CellFormula> formulas;
  for (int sought = 0;
       const Expression g : source == 0 ? scenario.formulas.g : std::vector<Expression>()) {
    Graph own(scenario.formulas.graph.variables());
    std::vector<Expression> roots = own.substitute(scenario.formulas.graph, {&g, 1}, {});
    const std::vector<Expression> conditions = conditions_for_exceeding(
        own, roots.front(), scenario.risk.collision, scenario.system.width() + 1);
    if (conditions.size() > 1) roots.insert(roots.end(), conditions.begin(), conditions.end());
    const auto keep = [&](bool is_over_stretch) {
      CellProgram program(scenario, is_over_stretch);
      const std::vector<Expression> outputs = program.outputs(own, roots);
      return keep_program(program.graph, outputs, memory, point_size);
    };
    formulas.push_back({keep(false), keep(true), static_cast<int>(roots.size()) - 1,
                        is_linear_along_a_segment(scenario, g) ? -1 : sought++});
  }
  const Matrix origin(1, scenario.source(source).support.columns);
  return {maker.for_scoring(source, {origin, origin}, true),
          memory.keep(shifts_of(scenario, source)), memory.keep(formulas), std::ssize(formulas)};
}

}  // namespace drmpc
