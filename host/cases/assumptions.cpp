#include "host/cases/assumptions.hpp"

#include <fmt/ranges.h>

#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "host/layout/condense.hpp"
#include "host/lower/scales.hpp"
#include "host/model/host_model.hpp"
#include "host/support/eigen.hpp"
#include "host/task/user_view.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

using enum Assumption::State;

/// Checks that the stage cost is positive away from the target. Sampling cannot prove that for a
/// formula, but one point can refute it. The points lie on each axis through the target, and at
/// random within the limits.
Assumption positive_cost(const CompiledScenario& scenario, HostModel& model) {
  const std::string claim = fmt::format("The stage cost is positive away from the {}.",
                                        scenario.system.rests ? "target" : "goal");
  const bool has_formula = !scenario.given->formulas.terms.empty();
  if (!has_formula && (scenario.cost.time > 0 || is_definite(scenario.cost.q)))
    return {kHolds, claim, ""};
  constexpr int kTrials = 2000;
  const System& system = scenario.system;
  const Vector scales = scales_of(scenario.system, scenario.initial);
  const Stream random{0, 0, 0, Purpose::kSearch};
  Assumption verdict{
      kUndecided, claim,
      fmt::format("It was positive at each of the {} points that were tried.", kTrials)};
  for (int trial = 0; trial < kTrials; ++trial) {
    Vector point = system.rest();
    for (int i = 0; i < std::ssize(point); ++i) {
      const int input = i - system.states();
      if (trial < kTrials / 2 && i != trial % system.given_states()) continue;
      if (input < 0 ? i >= system.given_states() : input >= system.given_inputs()) continue;
      point[i] = std::clamp(point[i] + scales[i] * (2 * random.uniform(trial, i) - 1),
                            input < 0 ? system.state_min[i] : system.input_min[input],
                            input < 0 ? system.state_max[i] : system.input_max[input]);
    }
    if (std::equal(system.target.begin(), system.target.end(), point.begin())) continue;
    const double cost = model.stage_cost(point.data());
    if (!(cost <= 0)) continue;
    const std::string where = fmt::format("It is {:.4g} at {}.", cost, system.point_text(point));
    if (cost < 0)
      return {kFails, claim, where + " Change cost.stage so that it is never negative."};
    // A state with no cost is a fault only if the following steps cost nothing either. They do cost
    // something if, for example, the state has a speed.
    double onward = 0;
    for (int step = 0; step < system.states(); ++step) {
      std::ranges::copy(model.next(point.data()), point.begin());
      onward += model.stage_cost(point.data());
    }
    if (onward <= 0)
      return {kFails, claim,
              where + " The controller may stop short of the target; give each state a cost."};
    if (verdict.state == kUndecided)
      verdict = {kNotMet, claim, where + " But the steps that follow from there do have a cost."};
  }
  return verdict;
}

Assumption continuity(const CompiledScenario& scenario) {
  const std::string claim = "The dynamics, cost and constraint are continuous.";
  const Formulas& formulas = scenario.given->formulas;
  if (scenario.cost.time > 0 && scenario.system.rests)
    return {
        kNotMet, claim,
        "A minimum-time cost jumps at the target, but the target is still reached in finite time."};
  std::vector<Expression> roots = formulas.of_motion();
  roots.insert(roots.end(), formulas.g.begin(), formulas.g.end());
  const Graph& graph = formulas.graph;
  const std::vector<bool> used = graph.used_by(roots);
  for (Expression at = 0; at < graph.size(); ++at) {
    const Op op = graph[at].op;
    const bool may_jump = (op == Op::kDivide && !graph.is_constant(graph[at].b)) ||
                          op == Op::kTan || op == Op::kLog || op == Op::kPower ||
                          (op == Op::kAtan2 && !graph.is_constant(graph[at].b));
    const auto reads_a_point = [&] {
      const std::vector<bool> read = graph.used_by({&at, 1});
      return std::count(read.begin(), read.begin() + scenario.given->system.width(), true) > 0;
    };
    if (used[at] && (op == Op::kAbove || op == Op::kLookUp) && reads_a_point())
      return {kUndecided, claim, "An if, sign, floor, mod or table may jump within the limits."};
    if (used[at] && may_jump)
      return {kUndecided, claim,
              "A quotient, power, tan, atan2 or log may be discontinuous within the limits."};
  }
  return {kHolds, claim, ""};
}

/// Whether the inputs move the next state in every direction, at the target.
Assumption one_step_reach(const Scenario& scenario) {
  HostModel model(scenario);
  const std::string claim = "The target can be reached in one step from all states near it.";
  const std::string loss = "Arriving exactly, in finite time, is not assured.";
  const System& system = scenario.system;
  if (system.inputs() < system.states())
    return {kNotMet, claim, "There are fewer inputs than states. " + loss};
  Eigen::MatrixXd effect(system.states(), system.inputs());
  bool inside = true;
  for (int j = 0; j < system.inputs(); ++j) {
    constexpr double kStep = 1e-5;
    Vector point = system.rest();
    point[system.states() + j] = kStep * system.typical[system.states() + j];
    effect.col(j) = (as_eigen(model.next(point.data())) - as_eigen(system.target))
                        .cwiseQuotient(as_eigen(system.typical).head(system.states())) /
                    kStep;
    inside = inside && system.input_min[j] < 0 && system.input_max[j] > 0;
  }
  const bool full_rank =
      Eigen::ColPivHouseholderQR<Eigen::MatrixXd>(effect).setThreshold(1e-4).rank() ==
      system.states();
  if (full_rank && inside) return {kHolds, claim, ""};
  if (full_rank) return {kUndecided, claim, "An input's limits allow it only one sign."};
  return {scenario.formulas.next.empty() ? kNotMet : kUndecided, claim,
          "To first order, the inputs cannot move every state. " + loss};
}

Assumption norm_like_cost(const CompiledScenario& scenario, HostModel& model) {
  const std::string claim =
      "Near the target, the stage cost grows at least as fast as the distance.";
  const std::string loss = "The target is approached, and not reached exactly.";
  if (scenario.cost.time > 0) return {kHolds, claim, ""};
  if (!scenario.formulas.stage) return {kNotMet, claim, "The cost is quadratic. " + loss};
  const Vector scales = scales_of(scenario.system, scenario.initial);
  for (int i = 0; i < scenario.system.given_states(); ++i) {
    const auto slope = [&](double fraction) {
      Vector point = scenario.system.rest();
      point[i] += fraction * scales[i];
      return model.stage_cost(point.data()) / fraction;
    };
    if (!(slope(1e-6) > 0.1 * slope(1e-3))) {
      return {
          kNotMet, claim,
          fmt::format("The cost flattens out along {}. {}", scenario.system.state_names[i], loss)};
    }
  }
  return {kUndecided, claim,
          "This holds along each state's axis; other directions were not tried."};
}

Assumption long_enough(const CompiledScenario& scenario) {
  const std::string claim = "The inputs of a plan can move its last state in every direction.";
  if (scenario.is_nonlinear()) {
    if (scenario.mpc.horizon * scenario.system.given_inputs() >=
        scenario.system.states() - (scenario.system.added.clock > 0 ? 1 : 0))
      return {kUndecided, claim, "With formulas, that depends on the state."};
    return {kFails, claim,
            fmt::format("A plan has fewer input values than there are states{}, so learning may "
                        "stall; increase mpc.horizon.",
                        scenario.system.added.remembered.empty() ? "" : " and remembered inputs")};
  }
  const int directions = reachable_directions(scenario);
  if (directions == scenario.system.states()) return {kHolds, claim, ""};
  CompiledScenario longer = scenario;
  ++longer.mpc.horizon;
  if (reachable_directions(longer) == directions) {
    return {kNotMet, claim,
            fmt::format("The inputs reach only {} of {} directions, at any horizon.", directions,
                        scenario.system.states())};
  }
  return {kFails, claim,
          fmt::format("They can move it in only {} of {} directions, so learning may stall; "
                      "increase mpc.horizon.",
                      directions, scenario.system.states())};
}

}  // namespace

std::vector<Assumption> assumptions_of(const CompiledScenario& scenario) {
  if (!scenario.controller.learns()) return {};
  HostModel model(scenario);
  const System& system = scenario.system;
  std::vector<Assumption> all;
  if (system.rests)
    all.push_back(
        {kHolds, "The target is an equilibrium within the limits, and costs nothing.", ""});
  all.push_back({kHolds,
                 fmt::format("The initial trajectory is safe for every support point, and ends {}.",
                             system.rests ? "on the target" : "as the task requires"),
                 fmt::format("It has {} steps.", given_initial(scenario).rows - 1)});
  if (system.duration == 0) all.push_back(positive_cost(scenario, model));
  all.insert(all.end(), {continuity(scenario), long_enough(scenario)});
  if (system.rests)
    all.insert(all.end(), {one_step_reach(*scenario.given), norm_like_cost(scenario, model)});
  if (scenario.tube.gain.rows > 0 && !can_differ(scenario.plant.parameters) &&
      !scenario.plant.has_own_physics())
    all.push_back({kHolds, "No noise within its bounds takes the plant out of the tube.",
                   "So from a start within the tube, the guarantees hold up to mpc.max_steps. The "
                   "guarantee that the cost never rises is for the nominal trajectory."});
  if (scenario.uncertain_sources() > 0 && scenario.risk.reads_the_set()) {
    const std::string claim = "The ambiguity set contains the true distribution.";
    if (scenario.risk.ambiguity == Ambiguity::kRobust) {
      all.push_back({kHolds, claim, ""});
    } else if (scenario.risk.confidence > 0 && scenario.uncertainty.is_plain() &&
               std::ranges::all_of(scenario.geometry.sources, &Uncertainty::is_plain)) {
      all.push_back({kHolds, claim,
                     fmt::format("With probability {} or more, at each iteration.",
                                 scenario.risk.confidence)});
    } else {
      all.push_back(
          {kUndecided, claim, "That depends on the samples. A study records it as law_in_set."});
    }
  }
  return all;
}

}  // namespace drmpc
