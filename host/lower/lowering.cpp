#include "host/lower/lowering.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "host/formula/evaluation.hpp"
#include "host/lower/angles.hpp"
#include "host/lower/goal.hpp"
#include "host/lower/matrices.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

/// In the user's units: a step this near to the target is free of `cost.time`.
constexpr double kArrived = 1e-6;
/// A guess at the steps of a task, to size its clock.
constexpr double kUsualSteps = 50;

/// Whether the target is a constraint on the step that finishes. Plain MPC has no need of that
/// where it can end on the target as on a stored state.
bool constrains_target(const Scenario& given, const Added& added) {
  return given.system.rests && added.flag > 0 && (!given.controller.is_mpc() || added.clock > 0);
}

Added what_to_add(const Scenario& given) {
  const System& system = given.system;
  const Formulas& formulas = given.formulas;
  const Matrix& weight = given.cost.r_change;
  Added added = system.added;
  for (int j = 0; j < system.inputs(); ++j) {
    const bool is_limited = system.input_change_max[j] < kInfinity;
    if (is_limited || (weight.rows > 0 && weight[j][j] > 0)) added.remembered.push_back(j);
    added.outputs += is_limited ? 1 : 0;
  }
  added.states = static_cast<int>(added.remembered.size());
  if (system.duration > 0 || formulas.graph.reads(formulas.of_motion(), system.width()) ||
      given.controller.prediction.route.rows > 0)
    added.clock = system.states() + added.states++;
  if (given.controller.prediction.is_offset_free) {
    added.disturbance = system.states() + added.states;
    added.states += system.states() * (has_linear_dynamics(given) ? 1 : 2);
  }
  added.outputs += static_cast<int>(formulas.constraints.size() + formulas.goal.size());
  // The last change of input takes no step, which a deadline can see only if the task finishes.
  if (!system.rests || added.clock > 0 || (system.deadline > 0 && added.states > 0) ||
      given.controller.is_mpc())
    added.flag = system.width() + added.states;
  added.outputs += constrains_target(given, added) ? system.states() : 0;
  added.inputs = added.outputs + (added.flag > 0 ? 1 : 0);
  return added;
}

class Lowering {
 public:
  explicit Lowering(const Scenario& given) : scenario(given), given_(given) {
    added_ = what_to_add(given);
    Formulas plain = given.formulas;
    if (added_.states + added_.inputs > 0) {
      plain.next = dynamics_of(given, plain.graph);
      system_.a = system_.b = {};
    }
    Graph graph(plain.graph.variables() + added_.states + added_.inputs);
    Expressions g_values(plain.graph.variables());
    for (int v = 0; v < std::ssize(g_values); ++v)
      g_values[v] =
          v + (v < states_ ? 0 : added_.states) + (v < given.system.width() ? 0 : added_.inputs);
    Expressions values = g_values;
    if (added_.clock > 0) values[given.system.width()] = graph.make(Op::kRound, added_.clock);
    formulas_ = plain.substituted(std::move(graph), values, g_values);
    finishes_ = added_.flag > 0 ? graph_.make(Op::kAbove, added_.flag, number(0.5)) : number(0);
    goes_on_ = graph_.make(Op::kSubtract, number(1), finishes_);
    is_cut_ = given.controller.is_mpc() ? at_cut(graph_, added_) : number(0);
    is_whole_ = graph_.make(Op::kSubtract, number(1), is_cut_);
  }

  void add_states_and_flag() {
    const Vector& before = system_.input_start;
    Vector sizes;
    for (const int j : added_.remembered) {
      add_state("the last " + system_.input_names[j],
                before.empty() ? 0 : before[j] - system_.as_given(system_.states() + j, 0),
                input(j));
      sizes.push_back(system_.typical[states_ + j]);
    }
    if (added_.clock > 0) {
      add_state("the step", 0, graph_.make(Op::kAdd, added_.clock, number(1)));
      sizes.push_back(system_.duration > 0 ? system_.duration : kUsualSteps);
    }
    for (int k = 0; added_.disturbance > 0 && system_.states() < states_ + added_.states; ++k) {
      const Expression own = added_.disturbance + k;
      add_state("the disturbance of " + system_.state_names[k % states_], 0, own);
      sizes.push_back(system_.typical[k % states_]);
      if (k < states_) formulas_.next[k] = graph_.make(Op::kAdd, formulas_.next[k], own);
    }
    system_.typical.insert(system_.typical.begin() + states_, sizes.begin(), sizes.end());
    if (added_.flag > 0) add_input("the finish", 0, given_.controller.is_mpc() ? kCutMark : 1, 1);
  }

  /// Q is centred on the target as it was given.
  void add_cost() {
    const Weights& weights = scenario.cost;
    Expressions errors;
    Expressions inputs;
    Expressions changes(given_.system.inputs(), number(0));
    for (int i = 0; i < states_; ++i) errors.push_back(error(i));
    for (int j = 0; j < given_.system.inputs(); ++j) inputs.push_back(input(j));
    for (int k = 0; const int j : added_.remembered) changes[j] = change(k++);
    std::vector<NamedFormula>& terms = formulas_.terms;
    if (weights.q.rows > 0) terms.push_back({"Q", quadratic_form(weights.q, errors, graph_)});
    if (weights.r.rows > 0) terms.push_back({"R", quadratic_form(weights.r, inputs, graph_)});
    if (weights.has_time)
      terms.push_back({"time", graph_.add_scaled(number(0), weights.time, is_away(errors))});
    for (NamedFormula& term : terms) term.value = gate(goes_on_, term.value);
    if (weights.r_change.rows > 0)
      terms.push_back({"R_change", quadratic_form(weights.r_change, changes, graph_)});
    if (formulas_.final) terms.push_back({"final", gate(ends(), *formulas_.final)});
    formulas_.stage = number(0);
    for (const NamedFormula& term : terms)
      formulas_.stage = graph_.make(Op::kAdd, *formulas_.stage, term.value);
  }

  void add_outputs() {
    for (int k = 0; const int j : added_.remembered) {
      const double most = system_.input_change_max[j];
      if (most < kInfinity)
        add_output("the limit on the change of " + system_.input_names[j], change(k), -most, most);
      ++k;
    }
    for (const Condition& one : formulas_.constraints) {
      const std::vector<bool> used = graph_.used_by({&one.excess, 1});
      const bool reads_inputs = std::count(used.begin() + input(0),
                                           used.begin() + input(given_.system.inputs()), true) > 0;
      add_condition(one, reads_inputs ? gate(goes_on_, one.when) : one.when);
    }
    for (const Condition& one : formulas_.goal) add_condition(one, ends());
    for (int i = 0; constrains_target(given_, added_) && i < states_; ++i)
      add_output("the target of " + system_.state_names[i], gate(ends(), error(i)), 0, 0);
  }

  void add_terminal_condition() {
    if (added_.flag == 0) return;
    if (!system_.rests && system_.duration == 0) {
      Expression worst = number(-1);
      for (const Condition& one : formulas_.goal) {
        const Expression miss =
            graph_.make(Op::kSubtract, graph_.make(Op::kAbs, one.excess), number(kMotionTolerance));
        worst = graph_.make(Op::kMax, worst, one.is_equality ? miss : one.excess);
      }
      formulas_.meets_goal = graph_.make(Op::kAbove, number(kTiny), worst);
    }
    if (!system_.rests)
      std::ranges::copy(Goal(given_).nearest(given_.system.start) | std::views::take(states_),
                        system_.target.begin());
    for (int i = 0; i < system_.states(); ++i)
      formulas_.next[i] =
          graph_.add_scaled(gate(goes_on_, formulas_.next[i]), system_.target[i], finishes_);
  }

  Scenario scenario;

 private:
  Expression number(double value) { return graph_.constant(value); }
  Expression gate(Expression open, Expression value) { return graph_.make(Op::kGate, open, value); }
  /// 1 where the task itself ends, and else 0.
  Expression ends() { return graph_.make(Op::kSubtract, finishes_, is_cut_); }
  Expression input(int j) const { return states_ + added_.states + j; }

  Expression error(int i) {
    const Expression plain = graph_.make(Op::kSubtract, i, number(given_.system.target[i]));
    return system_.is_angle(i) ? wrapped(graph_, plain) : plain;
  }

  /// The change of remembered input `k`. At its finishing step, a task that ends at rest changes to
  /// the target's input.
  Expression change(int k) {
    const Expression moved =
        graph_.make(Op::kSubtract, gate(goes_on_, input(added_.remembered[k])), states_ + k);
    return gate(system_.rests ? is_whole_ : goes_on_, moved);
  }

  Expression is_away(const Expressions& errors) {
    if (!system_.rests) return number(1);
    Expression furthest = number(0);
    for (const Expression one : errors)
      furthest = graph_.make(Op::kMax, furthest, graph_.make(Op::kAbs, one));
    return graph_.make(Op::kAbove, furthest, number(kArrived));
  }

  void add_state(std::string name, double start, Expression next) {
    system_.state_names.push_back(std::move(name));
    system_.start.push_back(start);
    system_.state_min.push_back(-kInfinity);
    system_.state_max.push_back(kInfinity);
    for (Vector* zero : {&system_.target, &system_.c}) zero->push_back(0);
    if (!added_.turns.empty()) added_.turns.push_back(0);
    if (!formulas_.rate.empty()) formulas_.rate.push_back(number(0));
    formulas_.next.push_back(next);
  }

  void add_input(std::string name, double low, double high, double size) {
    system_.input_names.push_back(std::move(name));
    system_.input_min.push_back(low);
    system_.input_max.push_back(high);
    system_.typical.push_back(size);
  }

  /// Like every input, an output is measured from its value at rest.
  void add_output(std::string name, Expression value, double low, double high) {
    Evaluation evaluate(graph_, {&value, 1});
    Vector point = system_.rest();
    const double held = added_.flag > 0 ? 0 : evaluate(point)[0];
    formulas_.outputs.push_back(graph_.make(Op::kSubtract, value, number(held)));
    double size = 0;
    for (const double flag : {0, 1}) {
      if (added_.flag > 0) point[added_.flag] = flag;
      const double here = evaluate(point)[0];
      for (int j = 0; j < input(given_.system.inputs()); ++j) {
        Vector moved = point;
        moved[j] += system_.typical[j];
        const double change = std::abs(evaluate(moved)[0] - here);
        if (change < kInfinity) size = std::max(size, change);
      }
    }
    add_input(std::move(name), std::min(low - held, 0.0), std::max(high - held, 0.0),
              size > 0 ? size : 1);
  }

  void add_condition(const Condition& one, Expression applies) {
    add_output(fmt::format("\"{}\"", one.text), gate(applies, one.excess),
               one.is_equality ? 0 : -kInfinity, 0);
  }

  const Scenario& given_;
  System& system_ = scenario.system;
  Added& added_ = system_.added;
  Formulas& formulas_ = scenario.formulas;
  Graph& graph_ = formulas_.graph;
  int states_ = given_.system.states();
  Expression finishes_ = 0;  ///< 1 under the flag, and else 0.
  Expression goes_on_ = 0;
  Expression is_cut_ = 0;    ///< 1 at the end of a plan of plain MPC that is cut.
  Expression is_whole_ = 0;  ///< 1 anywhere else.
};

}  // namespace

Expression at_cut(Graph& graph, const Added& added) {
  return graph.make(Op::kAbove, added.flag, graph.constant(kCutMark - 0.5));
}

Scenario lower_task(const Scenario& given) {
  Lowering lowering(given);
  lowering.add_states_and_flag();
  lowering.add_cost();
  lowering.add_outputs();
  lowering.add_terminal_condition();
  return std::move(lowering.scenario);
}

}  // namespace drmpc
