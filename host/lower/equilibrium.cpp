#include "host/lower/equilibrium.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "host/formula/evaluation.hpp"
#include "host/model/host_model.hpp"
#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

/// If formulas read the time, the wait at the target is checked for at least this long.
constexpr int kWaitedSteps = 1000;

double slack_at(const Vector& state) {
  return kMotionTolerance * rounding_unit(as_eigen(state).cwiseAbs().maxCoeff());
}

/// Solves f(x, u) = x for some entries of a point, within the limits, by damped Gauss-Newton steps.
class Balancer {
 public:
  explicit Balancer(const Scenario& scenario)
      : system_(scenario.system),
        model_(scenario),
        low_(system_.state_min),
        high_(system_.state_max) {
    std::ranges::copy(system_.input_min, std::back_inserter(low_));
    std::ranges::copy(system_.input_max, std::back_inserter(high_));
  }

  /// Starts from `point`, and then from other places between the limits.
  std::optional<Vector> solve(Vector point, const std::vector<int>& free) {
    const Vector first = point;
    for (const double fraction : {kNan, 0.5, 0.2, 0.8}) {
      for (const int i : free) {
        const bool is_bounded = high_[i] - low_[i] < kInfinity;
        const double spread =
            is_bounded ? std::lerp(low_[i], high_[i], fraction) : first[i] + 4 * fraction - 1;
        point[i] = std::clamp(std::isnan(fraction) ? first[i] : spread, low_[i], high_[i]);
      }
      for (int pass = 0; !free.empty() && pass < kMaxPasses && improve(point, free);) ++pass;
      const Vector state(point.begin(), point.begin() + system_.states());
      const double slack = slack_at(state);
      if (!(drift(point).array().abs() <= slack).all()) continue;
      for (const int i : free) {  // Sets to 0 what is only rounding, such as a residual speed.
        Vector plain = point;
        plain[i] = 0;
        const bool is_allowed = std::abs(point[i]) <= slack && low_[i] <= 0 && high_[i] >= 0;
        if (is_allowed &&
            drift(plain).norm() <= drift(point).norm() + kSumRounding * as_eigen(state).norm())
          point = plain;
      }
      return point;
    }
    return std::nullopt;
  }

 private:
  static constexpr int kMaxPasses = 60;

  Eigen::VectorXd drift(const Vector& point) {
    return as_eigen(model_.next(point.data())) - as_eigen(point).head(system_.states());
  }

  bool improve(Vector& point, const std::vector<int>& free) {
    const Eigen::VectorXd before = drift(point);
    Eigen::MatrixXd derivatives = as_eigen(model_.derivatives(point.data()));
    derivatives.diagonal().array() -= 1;
    const Eigen::MatrixXd used = derivatives(Eigen::all, free);
    if (!used.allFinite()) return false;
    const Eigen::VectorXd step =
        Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd>().compute(used).solve(
            Eigen::VectorXd(-before));
    for (int halvings = 0; halvings < 20; ++halvings) {
      Vector trial = point;
      for (int k = 0; const int i : free)
        trial[i] = std::clamp(point[i] + std::ldexp(step[k++], -halvings), low_[i], high_[i]);
      if (!(drift(trial).norm() < before.norm())) continue;
      point = trial;
      return true;
    }
    return false;
  }

  const System& system_;
  HostModel model_;
  Vector low_;
  Vector high_;
};

}  // namespace

void find_equilibrium(Scenario& scenario) {
  System& system = scenario.system;
  if (!system.rests) {
    system.target_input.resize(system.inputs());
    return;
  }
  Balancer balancer(scenario);
  Vector point = system.rest();
  std::ranges::copy(system.target_input, point.begin() + system.states());
  const bool allows_zero =
      std::ranges::max(system.input_min) <= 0 && std::ranges::min(system.input_max) >= 0;
  std::optional<Vector> found;
  std::vector<int> free = system.free_states;
  if (allows_zero || !system.target_input.empty()) found = balancer.solve(point, free);
  if (!found && system.target_input.empty()) {
    for (int j = 0; j < system.inputs(); ++j) free.push_back(system.states() + j);
    found = balancer.solve(point, free);
  }
  scenario.key.member("system.target")
      .require(found || system.free_states.empty(),
               "leaves some states out, and no matching equilibrium was found within the limits{}; "
               "check the limits, or give the target for more of the states",
               system.target_input.empty() ? "" : ", with system.target_input");
  if (!found) return;
  system.target.assign(found->begin(), found->begin() + system.states());
  system.target_input.assign(found->begin() + system.states(), found->end());
}

void shift_inputs(Scenario& scenario) {
  System& system = scenario.system;
  Formulas& formulas = scenario.formulas;
  if (as_eigen(system.target_input).isZero(0)) return;
  std::vector<Expression> point(system.states() + system.inputs());
  for (int i = 0; i < std::ssize(point); ++i)
    point[i] = formulas.graph.make(Op::kAdd, i, formulas.graph.constant(system.as_given(i, 0)));
  formulas = formulas.substituted(formulas.graph, point, {});
  for (int j = 0; j < system.inputs(); ++j) {
    const double held = system.target_input[j];
    system.input_min[j] -= held;
    system.input_max[j] -= held;
    for (int i = 0; i < system.b.rows; ++i) system.c[i] += system.b[i][j] * held;
    for (int t = 0; t < scenario.mpc.initial_inputs.rows; ++t)
      scenario.mpc.initial_inputs[t][j] -= held;
  }
}

int check_equilibrium(const Scenario& scenario) {
  const Key table = scenario.key.member("system");
  const System& system = scenario.system;
  const Formulas& formulas = scenario.formulas;
  if (!system.rests) return 0;
  const bool is_held = !as_eigen(system.target_input).isZero(0);
  const bool reads_time = formulas.graph.reads(formulas.of_motion(), system.width());
  const int last = reads_time ? std::max(kWaitedSteps, scenario.mpc.max_steps) : 0;
  std::vector<Expression> roots;
  roots.reserve(formulas.terms.size() + 2 * formulas.constraints.size());
  for (const NamedFormula& term : formulas.terms) roots.push_back(term.value);
  for (const Condition& one : formulas.constraints)
    roots.insert(roots.end(), {one.excess, one.when});
  Evaluation evaluate(formulas.graph, roots);
  HostModel model(scenario);
  int earliest = 0;
  Vector point = system.rest();
  point.push_back(0);
  for (int t = 0; t <= last; point.back() = ++t) {
    const std::string when = t > 0 ? fmt::format(" at step {}", t) : "";
    model.set_time(t);
    const Vector next = model.next(point.data());
    for (int i = 0; i < system.states(); ++i) {
      table.member("target").require(
          std::abs(next[i] - system.target[i]) <= slack_at(system.target),
          "is not an equilibrium{}: with {}, {} moves from {} to {:.10g}{}; choose a target at "
          "which the system can stay, give a table of only the states that matter, or give "
          "system.goal, at which the system need not stay",
          when, is_held ? "system.target_input" : "no input", system.state_names[i],
          system.target[i], next[i],
          system.target_input.empty() ? ", and no input within the limits was found to hold it"
                                      : "");
    }
    const double* value = evaluate(point).data();
    const double cost = std::accumulate(value, value + formulas.terms.size(), 0.0);
    scenario.key.member("cost.stage")
        .require(std::abs(cost) <= kMotionTolerance, "is {} at rest{}, with {}; make it 0 there",
                 cost, when, system.point_text(system.rest()));
    value += formulas.terms.size();
    for (const Condition& one : formulas.constraints) {
      const bool holds =
          value[1] == 0 || (one.is_equality ? std::abs(value[0]) : value[0]) <= kMotionTolerance;
      value += 2;
      table.member("constraints")
          .require(
              holds || t < last,
              R"(has "{}", which fails at rest, with {}; move the target, or end it by "when")",
              one.text, system.point_text(system.rest()));
      if (!holds) earliest = t + 1;
    }
  }
  for (int i = 0; i < system.inputs(); ++i) {
    table.member(system.input_min[i] > 0 ? "input_min" : "input_max")
        .require(system.input_min[i] <= 0 && system.input_max[i] >= 0,
                 "excludes {} = 0, so the system cannot rest at the target; widen it to include 0",
                 system.input_names[i]);
  }
  return earliest;
}

}  // namespace drmpc
