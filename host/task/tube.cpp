#include "host/task/tube.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "host/formula/enclosure.hpp"
#include "host/model/constraint_view.hpp"
#include "host/model/formula_view.hpp"
#include "host/task/lqr.hpp"

namespace drmpc {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The Jacobian by each state and input; empty unless it is constant.
std::optional<MatrixXd> constant_jacobian(Graph& graph, const std::vector<Expression>& of,
                                          int width) {
  MatrixXd derivatives(of.size(), width);
  for (Expression j = 0; j < width; ++j) {
    for (int i = 0; const Expression derivative : graph.derivatives(of, j)) {
      if (!graph.is_constant(derivative)) return std::nullopt;
      derivatives(i++, j) = graph[derivative].constant;
    }
  }
  return derivatives;
}

/// The box of the noise, widened to contain 0, because a plant may also meet no noise.
Bounds box_of(const std::vector<NamedDistribution>& distributions, int states, double fraction) {
  Bounds box{VectorXd::Zero(states), VectorXd::Zero(states)};
  for (const NamedDistribution& distribution : distributions) {
    if (distribution.entry >= kFirstFurtherState) continue;
    box.low[distribution.entry] = fraction * std::min(distribution.low, 0.0);
    box.high[distribution.entry] = fraction * std::max(distribution.high, 0.0);
  }
  return box;
}

/// The fraction of one limit's margin that the tube takes.
struct Demand {
  double fraction = 0;
  std::string text = {};
};

/// The tube of one feedback.
class Design {
 public:
  /// `bias` weights the states: with 0 each counts relative to its own size, with 1 in the user's
  /// units, and with 2 those that move furthest count most.
  Design(const Scenario& given, const MatrixXd& a_and_b, double fraction, double input_weight,
         int bias)
      : given_(given), sensor_(box_of(given.plant.sensor_noise, states_, fraction)) {
    const VectorXd typical = as_eigen(system_.typical);
    VectorXd weights = typical.array().square().inverse();
    weights.tail(inputs_) *= input_weight;
    weights.head(states_).array() *=
        (typical.head(states_) / typical.head(states_).maxCoeff()).array().pow(2 * bias);
    gain_ = steady_gain(a_and_b, weights);
    const MatrixXd a = a_and_b.leftCols(states_);
    loop_ = a + a_and_b.rightCols(inputs_) * gain_;
    const Bounds noise = box_of(given.plant.noise, states_, fraction);
    // A measured state may be in single precision. The same margin again covers the rounding of the
    // plans.
    const VectorXd rounding =
        kGivenRounding *
        (as_eigen(system_.start).cwiseAbs().cwiseMax(as_eigen(system_.target).cwiseAbs()) +
         typical.head(states_));
    prediction_error_ = {noise.low + sensor_.low - sensor_.support(a) - rounding,
                         noise.high + sensor_.high + sensor_.support(-a) + rounding};
    guarded_ = {prediction_error_.low - rounding, prediction_error_.high + rounding};
    const MatrixXd each = MatrixXd::Identity(system_.width(), system_.width());
    error_ = {-reach(-each), reach(each)};
    const MatrixXd change = gain_ * (loop_ - MatrixXd::Identity(states_, states_));
    change_ = (seen_reach(change) + guarded_.support(gain_))
                  .cwiseMax(seen_reach(-change) + guarded_.support(-gain_));
    size_ = error_.high.cwiseMax(-error_.low);
  }

  bool is_steady() const { return size_.allFinite(); }

  /// The limit of whose margin the tube takes the largest fraction.
  Demand on_limits() const {
    Demand worst;
    const auto note = [&](const char* key, const std::string& name, double taken, double margin,
                          const char* what) {
      if (!(taken > worst.fraction * margin)) return;
      worst = {taken / margin,
               fmt::format("system.{}: the tube needs a margin of {:.3g} in {}, and {} is {:.3g}",
                           key, taken, name, what, margin)};
    };
    for (int i = 0; i < states_; ++i) {
      for (const auto& [end, what] : {std::pair{&system_.start, "the margin at the start"},
                                      {&system_.target, "the margin at the target"}}) {
        if (end == &system_.target && !system_.rests) continue;
        note("state_min", system_.state_names[i], -error_.low[i], (*end)[i] - system_.state_min[i],
             what);
        note("state_max", system_.state_names[i], error_.high[i], system_.state_max[i] - (*end)[i],
             what);
      }
    }
    for (int j = 0; j < inputs_; ++j) {
      const double half = (system_.input_max[j] - system_.input_min[j]) / 2;
      const char* what = system_.rests ? "the margin at rest" : "half its range";
      note("input_min", system_.input_names[j], -error_.low[states_ + j],
           system_.rests ? -system_.input_min[j] : half, what);
      note("input_max", system_.input_names[j], error_.high[states_ + j],
           system_.rests ? system_.input_max[j] : half, what);
      note("input_change_max", "the change of " + system_.input_names[j], change_[j],
           system_.input_change_max[j], "the limit");
    }
    return worst;
  }

  /// Both the real state and the one that is seen must arrive.
  Demand on_tolerance() const {
    if (!system_.rests) return {};
    const MatrixXd each = MatrixXd::Identity(states_, states_);
    const double radius =
        std::max(seen_reach(each).cwiseMax(seen_reach(-each)).norm(), size_.head(states_).norm());
    return {
        radius / given_.mpc.tolerance,
        fmt::format(
            "mpc.tolerance: the plant may stay {:.3g} from the target, and so never come within {}",
            radius, given_.mpc.tolerance)};
  }

  /// The tube fits if this is under 1.
  double demand() const { return std::max(on_limits().fraction, on_tolerance().fraction); }

  /// Lower is better: first whether the tube fits, and then how small it is. The states of the risk
  /// constraint count tenfold, because the gaps among obstacles are far smaller than a robot's
  /// travel. A robot is widened equally on all sides.
  double merit() const {
    if (!is_steady()) return kInfinity;
    if (demand() >= 1) return 1e9 * std::min(demand(), 1e9);
    VectorXd fractions = size_.cwiseQuotient(as_eigen(system_.typical));
    for (const int i : reads_of(given_, false).slots) fractions[i] *= 10;
    for (const Robot& robot : given_.geometry.robots) {
      for (int axis = 0; axis < given_.geometry.axes; ++axis) {
        const int i = robot.position[axis];
        fractions[i] = 10 * widening(robot) / system_.typical[i];
      }
    }
    return on_limits().fraction + fractions.maxCoeff();
  }

  Tightening tightening() const {
    Scenario planned = given_;
    System& system = planned.system;
    const auto move = [](Vector& values, const VectorXd& by) {
      for (int i = 0; double& value : values) value -= by[i++];
    };
    move(system.state_min, error_.low.head(states_));
    move(system.state_max, error_.high.head(states_));
    move(system.input_min, error_.low.tail(inputs_));
    move(system.input_max, error_.high.tail(inputs_));
    move(system.input_change_max, change_);
    Formulas& formulas = planned.formulas;
    for (Expression& piece : formulas.g) piece = highest(formulas.graph, piece);
    for (auto* conditions : {&formulas.constraints, &formulas.goal}) {
      for (Condition& one : *conditions) {
        given_.key.member("mpc.tube")
            .require(!one.is_equality,
                     "cannot keep the equality \"{}\" under noise; make it a range", one.text);
        one.excess = highest(formulas.graph, one.excess);
      }
    }
    for (Robot& robot : planned.geometry.robots) robot.radius += widening(robot);
    MatrixXd corners(2, states_);
    corners << prediction_error_.low.transpose(), prediction_error_.high.transpose();
    return {std::move(planned),
            {to_matrix(gain_),
             to_matrix(corners),
             {size_.begin(), size_.end()},
             sensor_.high.cwiseMax(-sensor_.low).norm()}};
  }

 private:
  /// The furthest that any point of a robot may be from its nominal position.
  double widening(const Robot& robot) const {
    const auto size = [&](int axis) { return size_[robot.position[axis]]; };
    return std::hypot(size(0), size(1), given_.geometry.axes == 3 ? size(2) : 0) +
           (robot.turn != 0 ? robot.reach * size(2) : 0);
  }

  VectorXd seen_reach(const MatrixXd& rows) const {
    return greatest_error(loop_, guarded_, rows, as_eigen(system_.typical).head(states_));
  }

  /// For each row c, the greatest c . (real point - nominal point).
  VectorXd reach(const MatrixXd& rows) const {
    return seen_reach(rows.leftCols(states_) + rows.rightCols(inputs_) * gain_) +
           sensor_.support(-rows.leftCols(states_));
  }

  /// A bound on a formula over the tube: exact if it is linear, and else by interval arithmetic.
  Expression highest(Graph& graph, Expression formula) const {
    if (const std::optional<MatrixXd> derivatives =
            constant_jacobian(graph, {formula}, system_.width()))
      return graph.make(Op::kAdd, formula, graph.constant(reach(*derivatives)[0]));
    std::vector<Enclosure> box;
    for (Expression i = 0; i < graph.variables(); ++i) {
      const auto moved = [&](const VectorXd& by) {
        return i < system_.width() ? graph.make(Op::kAdd, i, graph.constant(by[i])) : i;
      };
      box.push_back({moved(error_.low), moved(error_.high)});
    }
    return enclose(graph, Graph(graph), {&formula, 1}, box).front().high;
  }

  const Scenario& given_;
  const System& system_ = given_.system;
  int states_ = system_.states();
  int inputs_ = system_.inputs();
  Bounds sensor_;
  Bounds prediction_error_;
  Bounds guarded_;
  MatrixXd gain_;
  MatrixXd loop_;
  Bounds error_;  ///< The bounds on the errors of the real states and inputs.
  VectorXd size_;
  VectorXd change_;
};

Design best_design(const Scenario& given, const MatrixXd& a_and_b, double fraction) {
  std::vector<Design> all;
  for (const int bias : {0, 1, 2}) {
    for (int power = -12; power <= 8; ++power)
      all.emplace_back(given, a_and_b, fraction, std::pow(10, power / 2.0), bias);
  }
  return *std::ranges::min_element(all, {}, &Design::merit);
}

MatrixXd linear_dynamics(const Scenario& given) {
  Graph graph = given.formulas.graph;
  const System& system = given.system;
  const std::vector<Expression> next = dynamics_of(given, graph);
  if (const std::optional<MatrixXd> a_and_b = constant_jacobian(graph, next, system.width()))
    return *a_and_b;
  std::string cause;
  for (Expression j = 0; j < system.width(); ++j) {
    const std::string& name =
        j < system.states() ? system.state_names[j] : system.input_names[j - system.states()];
    for (int i = 0; const Expression gain : graph.derivatives(next, j)) {
      const std::vector<bool> used = graph.used_by({&gain, 1});
      const std::string what =
          fmt::format("the gain from {} to the next {}", name, system.state_names[i++]);
      if (std::count(used.begin(), used.begin() + system.width(), true) > 0) {
        cause = fmt::format(
            "that are linear in the states and inputs, and these are not: {} depends on them",
            what);
      } else if (cause.empty() && !graph.is_constant(gain)) {
        cause = fmt::format("with constant gains, and {} varies in time", what);
      }
    }
  }
  given.key.member("mpc.tube")
      .fail(fmt::format("needs dynamics {}; leave it out, and the controller will plan from each "
                        "state that it meets",
                        cause));
}

}  // namespace

std::variant<Tightening, Misfit> tighten(const Scenario& given, double fraction) {
  const Design best = best_design(given, linear_dynamics(given), fraction);
  given.key.member("mpc.tube")
      .require(best.is_steady(),
               "needs a stabilising feedback, and none was found for these dynamics; leave it out");
  if (best.demand() < 1) return best.tightening();
  std::vector<std::string> faults;
  for (const Demand& one : {best.on_limits(), best.on_tolerance()}) {
    if (one.fraction >= 1) faults.push_back(one.text);
  }
  return Misfit{fmt::format("{}", fmt::join(faults, "; and for ")), best.demand()};
}

}  // namespace drmpc
