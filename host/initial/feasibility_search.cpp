#include "host/initial/feasibility_search.hpp"

#include <algorithm>
#include <cmath>

#include "host/lower/goal.hpp"
#include "host/support/limits.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {

Scenario as_search(Scenario scenario, Aim aim) {
  const System& system = scenario.system;
  Formulas& formulas = scenario.formulas;
  scenario.mpc = {.max_steps = scenario.mpc.max_steps, .via = scenario.mpc.via};
  scenario.cost = {};
  scenario.quadratic = {};
  formulas.terms.clear();
  formulas.stage.reset();
  if (aim == Aim::kNearest) {
    formulas.stage = formulas.graph.constant(0);
  } else {
    Matrix& weight = scenario.quadratic = Matrix(system.width(), system.width());
    const Vector& scales = system.typical;
    for (int i = 0; i < system.given_states(); ++i) weight[i][i] = 0.01 / (scales[i] * scales[i]);
    for (int i = system.states(); i < system.states() + system.given_inputs(); ++i)
      weight[i][i] = 1 / std::pow(scales[i], 2);
  }
  // For the robust set this is the same constraint, but its gradient is not zero inside an
  // obstacle.
  scenario.risk.measure = Measure::kSignedDistance;
  if (!scenario.geometry.obstacles.empty() && scenario.risk.clearance <= scenario.risk.delta) {
    scenario.risk.clearance += 1e-6;  // Touching is a collision.
  }
  scenario.risk.ambiguity = Ambiguity::kRobust;
  scenario.risk.constraint = RiskConstraint::kCvar;
  scenario.risk.window = 0;
  scenario.effort = {};
  scenario.study = {};
  return scenario;
}

FeasibilitySearch::FeasibilitySearch(Scenario search, int steps, int first)
    : first_(first),
      clock_(search.system.added.clock),
      problem_(problem_for(std::move(search), steps)),
      knowledge_(problem_),
      memory_(problem_) {}

Lmpc FeasibilitySearch::problem_for(Scenario search, int steps) {
  const System& system = search.system;
  search.mpc.horizon = search.system.duration = steps;
  Matrix ends(2, system.width());
  std::ranges::copy(system.start, ends[0]);
  std::ranges::copy(system.target, ends[1]);
  const CompiledScenario whole{search,
                               ends,
                               max_steps_for(search.mpc, first_ + steps),
                               first_ + steps + 2,
                               {Vector(system.width(), 1)},
                               system.added.flag > 0 ? 1e-6 : 0};
  Lmpc problem = Problems(whole, kCpuLanes, arrays_).usual;
  if (search.formulas.stage) problem.formula_cost.step_price = 1;  // Any feasible plan will do.
  return problem;
}

/// The guess is stored as trajectory 0, at a cost that any feasible plan beats. The plan is made in
/// trajectory 1.
std::optional<Matrix> FeasibilitySearch::plan_from(Matrix points, std::uint32_t attempt) const {
  const ControllerView view{problem_, knowledge_.view, memory_.view, attempt, 0};
  const SafeSet& set = view.safe_set();
  const int steps = points.rows - 1;
  for (int t = 0; t <= steps; ++t) {
    if (clock_ > 0) points[t][clock_] = first_ + t;
    if (problem_.terminal_condition.finishes())
      points[t][problem_.terminal_condition.flag] = t == steps ? 1 : 0;
  }
  portable::kKernels.learn(view, 0);  // With no samples, the ambiguity set is the robust one.
  for (const int j : {0, 1}) {
    std::ranges::copy(points.values, set.points + problem_.start_of(j) * points.columns);
    *std::fill_n(set.cost_to_go + problem_.start_of(j), steps, 1e3 * steps) = 0;
    set.lengths[j] = points.rows;
  }
  Plan plan = set.as_plan(problem_, 1);
  plan.step = first_;
  if (!portable::kKernels.make_feasible(view, plan)) return std::nullopt;
  Matrix found(plan.length, points.columns);
  std::copy_n(plan.points, found.values.size(), found.values.begin());
  return found;
}

int longest_plan(const System& system, bool is_linear) {
  return std::clamp(limits::kPlanEntries / (is_linear ? 2 : 6) / system.width(), 8, 400);
}

Matrix spliced(Matrix points, int first, const Matrix& rest) {
  points.values.resize(static_cast<std::size_t>(first) * points.columns);
  std::ranges::copy(rest.values, std::back_inserter(points.values));
  points.rows = first + rest.rows;
  return points;
}

std::optional<Matrix> land(const Scenario& scenario, const Matrix& points, int window, int extra) {
  const System& system = scenario.system;
  const int last = points.rows - 1;
  int end = system.duration > 0 ? system.duration : std::max(last + extra, system.added.earliest);
  if (system.deadline > 0) end = std::min(end, system.deadline);
  const int first = std::max({last - window, end - longest_plan(system, false), 0});
  if (end < last || first > last || first == end) return std::nullopt;
  const Vector aim = Goal(scenario).nearest({points[last], points[last + 1]});
  Matrix guess(end - first + 1, points.columns);
  std::copy(points[first], points[last], guess[0]);
  for (int t = last; t <= end; ++t) {
    for (int i = 0; i < system.states(); ++i)
      guess[t - first][i] =
          t == end ? aim[i] : std::lerp(points[last][i], aim[i], 1.0 * (t - last) / (end - last));
  }
  const std::optional<Matrix> rest =
      FeasibilitySearch(as_search(scenario, Aim::kNearest), end - first, first).plan_from(guess);
  return rest ? std::optional(spliced(points, first, *rest)) : std::nullopt;
}

}  // namespace drmpc
