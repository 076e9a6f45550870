#include "host/lower/angles.hpp"

#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <optional>

#include "host/formula/evaluation.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/formula_view.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

/// Whether moving a state by `shift` leaves `roots` unchanged, at each of some random points. If
/// the roots are the dynamics, the state's own next value must move by `shift` too.
bool repeat(const Scenario& scenario, const Graph& graph, const std::vector<Expression>& roots,
            int state, double shift, bool are_dynamics = false) {
  constexpr int kTrials = 24;
  const System& system = scenario.system;
  const Stream random{0, 0, 0, Purpose::kSearch};
  Evaluation evaluate(graph, roots);
  for (int trial = 0; trial < kTrials; ++trial) {
    Vector point = system.rest();
    point.resize(graph.variables());
    for (int i = 0; i < graph.variables(); ++i) {
      const double reach = i < system.width() ? system.typical[i] : 1;
      if (trial % 2 == 0 && i < system.states()) point[i] = system.start[i];
      point[i] += (i == state ? kTurn : reach) * (random.uniform(trial, i) - 0.5);
    }
    const std::span first = evaluate(point);
    Vector before(first.begin(), first.end());
    if (are_dynamics) before[state] += shift;
    point[state] += shift;
    for (int k = 0; const double after : evaluate(point)) {
      if (std::abs(after - before[k++]) > 1e-9 * (1 + std::abs(after))) return false;
    }
  }
  return true;
}

bool dynamics_repeat(const Scenario& scenario, int state, double shift) {
  Graph graph = scenario.formulas.graph;
  const std::vector<Expression> next = dynamics_of(scenario, graph);
  return repeat(scenario, graph, next, state, shift, /*are_dynamics=*/true);
}

std::vector<Expression> excesses(const std::vector<Condition>& conditions) {
  std::vector<Expression> all;
  all.reserve(conditions.size());
  for (const Condition& one : conditions) all.push_back(one.excess);
  return all;
}

bool has_limits(const System& system, int state) {
  return system.state_min[state] > -kInfinity || system.state_max[state] < kInfinity;
}

std::string formula_that_counts_turns(const Scenario& scenario, int state) {
  const Formulas& formulas = scenario.formulas;
  std::vector<Expression> costs;
  costs.reserve(formulas.terms.size() + 1);
  for (const NamedFormula& term : formulas.terms) costs.push_back(term.value);
  if (formulas.final) costs.push_back(*formulas.final);
  for (const auto& [key, roots] : {std::pair{"the cost", costs},
                                   {"risk.g", formulas.g},
                                   {"system.constraints", excesses(formulas.constraints)},
                                   {"system.goal", excesses(formulas.goal)}}) {
    if (!repeat(scenario, formulas.graph, roots, state, kTurn)) return key;
  }
  for (const Robot& robot : scenario.geometry.robots) {
    if (std::count(robot.position, robot.position + scenario.geometry.axes, state) > 0)
      return "a robot's position";
  }
  return "";
}

/// The middle of the range to which `group` confines a state, if that is less than a turn. Only the
/// conditions that read no other state or input count.
std::optional<double> middle_of_range(const Scenario& scenario,
                                      const std::vector<Condition*>& group, int state) {
  constexpr int kPointsInATurn = 256;
  constexpr int kTurnsEachSide = 8;
  const Graph& graph = scenario.formulas.graph;
  std::vector<const Condition*> own;
  std::vector<Expression> roots;
  for (const Condition* one : group) {
    const std::vector<bool> used = graph.used_by({&one->excess, 1});
    if (!used[state] || std::count(used.begin(), used.begin() + graph.variables(), true) > 1)
      continue;
    own.push_back(one);
    roots.push_back(one->excess);
  }
  if (own.empty()) return {};
  Evaluation evaluate(graph, roots);
  Vector point(graph.variables());
  const auto excess_at = [&](double angle) {
    point[state] = angle;
    double worst = -kInfinity;
    for (int k = 0; const double value : evaluate(point))
      worst = std::max(worst, own[k++]->is_equality ? std::abs(value) : value);
    return worst;
  };
  double middle = scenario.system.start[state];
  for (int k = -kTurnsEachSide * kPointsInATurn; k <= kTurnsEachSide * kPointsInATurn; ++k) {
    const double angle = scenario.system.start[state] + kTurn * k / kPointsInATurn;
    if (excess_at(angle) < excess_at(middle)) middle = angle;
  }
  if (excess_at(middle - kTurn / 2) > 0 && excess_at(middle + kTurn / 2) > 0) return middle;
  return {};
}

/// Makes the conditions hold on every turn of an angle, if they confine it to less than one.
void wrap_range(Scenario& scenario, const std::vector<Condition*>& group, int state) {
  Graph& graph = scenario.formulas.graph;
  std::vector<Expression> roots;
  roots.reserve(group.size());
  for (const Condition* one : group) roots.push_back(one->excess);
  if (repeat(scenario, graph, roots, state, kTurn)) return;
  const std::optional<double> middle = middle_of_range(scenario, group, state);
  if (!middle) return;
  std::vector<Expression> values(state + 1);
  std::iota(values.begin(), values.end(), 0);
  values[state] =
      graph.make(Op::kAdd, graph.constant(*middle),
                 wrapped(graph, graph.make(Op::kSubtract, state, graph.constant(*middle))));
  roots = graph.substitute(graph, roots, values);
  for (int k = 0; Condition* one : group) one->excess = roots[k++];
}

/// A goal, or a constraint that begins after the start, names a heading and not a number of turns.
/// A constraint that holds from the start is a joint's range, and stays as it is. Nothing is
/// changed if anything else counts the angle's turns.
void wrap_headings(Scenario& scenario, int state) {
  Scenario trial = scenario;
  std::map<int, std::vector<Condition*>> groups;  // The goal, and each timed constraint.
  for (Condition& one : trial.formulas.goal) groups[-1].push_back(&one);
  for (Condition& one : trial.formulas.constraints) {
    if (first_step_of(trial, one, 0) > 0) groups[one.place].push_back(&one);
  }
  for (const auto& [place, group] : groups) wrap_range(trial, group, state);
  if (!groups.empty() && what_counts_turns(trial, state).empty())
    scenario.formulas = std::move(trial.formulas);
}

}  // namespace

Expression wrapped(Graph& graph, Expression value) {
  return graph.add_scaled(
      value, -kTurn, graph.make(Op::kRound, graph.make(Op::kDivide, value, graph.constant(kTurn))));
}

std::string what_counts_turns(const Scenario& scenario, int state) {
  const std::string formula = formula_that_counts_turns(scenario, state);
  return formula.empty() && has_limits(scenario.system, state) ? "its limits" : formula;
}

void settle_angles(Scenario& scenario) {
  System& system = scenario.system;
  for (const int i : system.angles) {
    scenario.key.member("system.angles")
        .require(dynamics_repeat(scenario, i, kTurn),
                 "has {}, but the dynamics are not the same after it turns by 2 pi; give it in "
                 "radians, or remove it here",
                 system.state_names[i]);
    wrap_headings(scenario, i);
    if (!formula_that_counts_turns(scenario, i).empty()) continue;
    const double nearest =
        system.target[i] + kTurn * std::nearbyint((system.start[i] - system.target[i]) / kTurn);
    if (nearest >= system.state_min[i] && nearest <= system.state_max[i])
      system.target[i] = nearest;
    if (has_limits(system, i)) continue;
    system.added.turns.resize(system.states());
    system.added.turns[i] = kTurn;
  }
}

std::string undeclared_angle(const Scenario& scenario) {
  const System& system = scenario.system;
  for (int i = 0; system.rests && i < system.given_states(); ++i) {
    const double travel = std::abs(system.start[i] - system.target[i]);
    if (system.is_angle(i) || travel <= 1.001 * kTurn / 2 ||
        system.state_max[i] - system.state_min[i] < kTurn)
      continue;
    const bool is_heading = std::ranges::any_of(scenario.geometry.robots, [&](const Robot& robot) {
      return robot.turn != 0 && robot.position[2] == i;
    });
    if (!is_heading && (scenario.formulas.next.empty() || dynamics_repeat(scenario, i, 1)))
      continue;
    if (!dynamics_repeat(scenario, i, kTurn)) continue;
    return fmt::format(
        "{0} acts as an angle, and must turn by {1:.3g} rad where {2:.3g} rad would give the same "
        "pose. If the shorter turn is acceptable, set system.angles = [\"{0}\"].",
        system.state_names[i], travel, std::abs(std::remainder(travel, kTurn)));
  }
  return "";
}

}  // namespace drmpc
