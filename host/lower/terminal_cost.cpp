#include "host/lower/terminal_cost.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/formula/evaluation.hpp"
#include "host/lower/angles.hpp"
#include "host/lower/goal.hpp"
#include "host/lower/local_lq.hpp"
#include "host/lower/lowering.hpp"
#include "host/lower/matrices.hpp"
#include "host/lower/offset_free.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

class TerminalCost {
 public:
  TerminalCost(const Scenario& given, Scenario& lowered) : given_(given), lowered_(lowered) {
    formulas_.tail_inputs.assign(system_.given_inputs(), graph_.constant(0));
  }

  void add() {
    const LocalLq at_centre(lowered_, given_.system.target);
    const bool is_smooth =
        given_.cost.time == 0 && !has_kinks(lowered_) && at_centre.weight.allFinite();
    const bool pulls = is_smooth && at_centre.is_stationary && !reads_time() &&
                       at_centre.weight.diagonal().head(system_.given_states()).maxCoeff() > 0;
    const std::optional<Regulator> lqr =
        pulls ? at_centre.regulator(at_centre.weight) : std::nullopt;
    const Eigen::Index inputs = system_.given_inputs();
    own_.is_quadratic = is_linear_quadratic(given_) &&
                        is_definite(to_matrix(at_centre.weight.bottomRightCorner(inputs, inputs)));
    if (lqr) steer_by(at_centre, lqr->gain);
    own_.has_guide = own_.route.rows > 0 || (!formulas_.terminal && !lqr && system_.duration == 0);
    if (own_.route.rows > 0) {
      follow_route();
    } else if (formulas_.terminal) {
      parts_ = {"controller.terminal_cost"};
    } else {
      formulas_.terminal = graph_.constant(0);
      if (lqr) include(quadratic(at_centre, lqr->value), "the LQR's cost-to-go");
      if (!lqr && system_.rests) add_guide(at_centre, pulls ? std::vector<int>() : all_states());
      if (!given_.formulas.goal.empty()) add_guide_to_goal(lqr.has_value());
      if (!lqr) add_last_costs();
    }
    const bool has_jump = !system_.rests || given_.cost.time > 0;
    own_.seeks_arrival = system_.duration == 0 && (has_jump || own_.has_guide);
    own_.terminal_text = parts_.empty() ? "0" : fmt::format("{}", fmt::join(parts_, ", plus "));
    own_.cost_size = size_of(cost_at_end()) + lowered_.mpc.horizon * size_of(stage_cost());
    if (!(own_.cost_size > 0)) own_.cost_size = 1;
    if (own_.has_guide && own_.route.rows == 0)
      own_.running_weight = kRunningGuide * std::sqrt(size_of(cost_at_end()));
    if (!lowered_.controller.is_mpc()) return;
    formulas_.stage =
        graph_.make(Op::kAdd, stage_cost(),
                    graph_.make(Op::kGate, at_cut(graph_, system_.added), cost_at_end()));
    if (own_.is_offset_free && (system_.rests || lqr)) centre_on_steady_state(at_centre, lowered_);
  }

 private:
  /// Of each step. It weighs a state that nothing moves by 50 steps' cost.
  static constexpr double kDiscount = 0.98;
  /// What each step of an MPPI rollout pays at the start, as a fraction of the guide there. With
  /// less, a car dawdles near its target; with more, a racing car cuts its corners badly.
  static constexpr double kRunningGuide = 0.03;

  Expression stage_cost() const { return formulas_.stage.value_or(zero_); }
  Expression cost_at_end() const { return formulas_.terminal.value_or(zero_); }

  bool reads_time() const {
    std::vector<Expression> roots = given_.formulas.next;
    for (const NamedFormula& term : given_.formulas.terms) roots.push_back(term.value);
    return given_.formulas.graph.reads(roots, given_.system.width());
  }

  std::vector<int> all_states() const {
    std::vector<int> all(system_.given_states());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }

  /// The size of a cost at the start, or if it is 0 there, at a typical distance from it.
  double size_of(Expression cost) const {
    Evaluation evaluate(graph_, {&cost, 1});
    Vector point = system_.start;
    double size = std::abs(evaluate(point)[0]);
    for (int i = 0; i < system_.given_states(); ++i) point[i] += system_.typical[i];
    if (!(size > 0)) size = std::abs(evaluate(point)[0]);
    return size < kInfinity ? size : 0;
  }

  void include(Expression cost, std::string text) {
    formulas_.terminal = graph_.make(Op::kAdd, cost_at_end(), cost);
    parts_.push_back(std::move(text));
  }

  std::vector<Expression> errors_from(const LocalLq& local) {
    std::vector<Expression> errors;
    for (Expression i = 0; i < local.states; ++i) {
      const Expression plain = graph_.make(Op::kSubtract, i, graph_.constant(local.point[i]));
      errors.push_back(system_.is_angle(i) ? wrapped(graph_, plain) : plain);
    }
    return errors;
  }

  /// A regulator's value in the user's units, without the entries that are only rounding.
  static Matrix in_users_units(const LocalLq& local, const Eigen::MatrixXd& value) {
    Matrix own(local.states, local.states);
    for (int i = 0; i < own.rows; ++i) {
      for (int j = 0; j < own.rows; ++j) {
        if (std::abs(value(i, j)) > kPivotRounding * std::sqrt(std::abs(value(i, i) * value(j, j))))
          own[i][j] = value(i, j) / (local.sizes[i] * local.sizes[j]);
      }
    }
    return own;
  }

  Expression quadratic(const LocalLq& local, const Eigen::MatrixXd& value) {
    return quadratic_form(in_users_units(local, value), errors_from(local), graph_);
  }

  std::string text_of(const LocalLq& local, const Eigen::MatrixXd& value) const {
    const auto error = [&](int i) {
      const std::string& name = system_.state_names[i];
      if (local.point[i] == 0) return i < system_.given_states() ? name : "(" + name + ")";
      return fmt::format("({} {} {:.4g})", name, local.point[i] < 0 ? '+' : '-',
                         std::abs(local.point[i]));
    };
    std::string text;
    for (const QuadraticCost::Term& term : terms_of(in_users_units(local, value))) {
      if (term.weight < 0 || !text.empty()) text += term.weight < 0 ? " - " : " + ";
      text += fmt::format("{:.4g} * {}", std::abs(term.weight), error(term.row));
      text += term.row == term.column ? "^2" : " * " + error(term.column);
    }
    return text;
  }

  void steer_by(const LocalLq& local, const Eigen::MatrixXd& gain) {
    const std::vector<Expression> errors = errors_from(local);
    for (int j = 0; Expression& input : formulas_.tail_inputs) {
      for (int i = 0; i < local.states; ++i)
        input = graph_.add_scaled(
            input, gain(j, i) * local.sizes[local.states + j] / local.sizes[i], errors[i]);
      ++j;
    }
  }

  /// Adds a guide that weighs the `pulled` states by their sizes, or if there are none, that has
  /// the task's own weights.
  void add_guide(const LocalLq& local, const std::vector<int>& pulled) {
    // Against an error of a state's whole size. It was chosen on the minimum-time examples.
    constexpr double kInputWeight = 0.02;
    Eigen::MatrixXd weights = local.weight;
    if (!pulled.empty()) {
      const double stage = size_of(stage_cost());
      const double size = stage > 0 ? stage : 1;
      weights.setZero();
      for (const int i : pulled) weights(i, i) = size;
      weights.diagonal().tail(system_.given_inputs()).setConstant(kInputWeight * size);
    }
    const std::optional<Regulator> guide = local.regulator(weights, kDiscount);
    const Eigen::MatrixXd value =
        guide ? guide->value : weights.topLeftCorner(local.states, local.states) / (1 - kDiscount);
    include(quadratic(local, value), text_of(local, value));
  }

  /// Pulls towards the goal's nearest state, in the states that the goal reads.
  void add_guide_to_goal(bool has_lqr) {
    const Vector& from = has_lqr ? given_.system.target : given_.system.start;
    const Vector nearest = Goal(given_).nearest(from);
    if (has_lqr && std::equal(from.begin(), from.end(), nearest.begin())) return;
    std::vector<Expression> conditions;
    conditions.reserve(given_.formulas.goal.size());
    for (const Condition& one : given_.formulas.goal) conditions.push_back(one.excess);
    std::vector<int> pulled = all_states();
    std::erase_if(pulled, [&](int i) { return !given_.formulas.graph.reads(conditions, i); });
    if (!pulled.empty()) add_guide(LocalLq(lowered_, nearest), pulled);
  }

  /// Pulls towards the state that the route has at the same step.
  void follow_route() {
    // Times the cost of a horizon, for an error of a state's whole size. So the route prevails.
    constexpr double kWeight = 1e3;
    const Matrix& route = own_.route;
    const double size = kWeight * lowered_.mpc.horizon * greater(size_of(stage_cost()), kTiny);
    Expression sum = graph_.constant(0);
    for (Expression i = 0; i < route.columns; ++i) {
      Expression error = graph_.make(Op::kSubtract, i, graph_.constant(route[0][i]));
      for (int t = 1; t < route.rows; ++t) {
        const Expression is_past =
            graph_.make(Op::kAbove, system_.added.clock, graph_.constant(t - 0.5));
        error = graph_.add_scaled(error, route[t - 1][i] - route[t][i], is_past);
      }
      if (system_.is_angle(i)) error = wrapped(graph_, error);
      sum = graph_.add_scaled(sum, size / std::pow(system_.typical[i], 2),
                              graph_.make(Op::kMultiply, error, error));
    }
    formulas_.terminal = sum;
    parts_ = {fmt::format(
        "the squared distance from a route of {} steps. A search found that route, because the "
        "controller stalls if it only heads for the end of its task",
        route.rows - 1)};
  }

  void add_last_costs() {
    if (formulas_.final) include(*formulas_.final, "cost.final");
    if (system_.duration == 0) return;
    std::vector<Expression> at_rest(system_.width(), graph_.constant(0));
    std::iota(at_rest.begin(), at_rest.begin() + system_.states(), 0);
    for (int k = 0; const int j : system_.added.remembered)
      at_rest[system_.states() + j] = system_.given_states() + k++;
    include(graph_.substitute(graph_, std::array{stage_cost()}, at_rest).front(),
            "the stage cost of the last state");
  }

  const Scenario& given_;
  Scenario& lowered_;
  const System& system_ = lowered_.system;
  Formulas& formulas_ = lowered_.formulas;
  Graph& graph_ = formulas_.graph;
  Prediction& own_ = lowered_.controller.prediction;
  std::vector<std::string> parts_;
  Expression zero_ = graph_.constant(0);
};

}  // namespace

void add_terminal_cost(const Scenario& given, Scenario& lowered) {
  TerminalCost(given, lowered).add();
}

}  // namespace drmpc
