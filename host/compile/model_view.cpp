#include "host/compile/model_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "host/compile/ambiguity_view.hpp"
#include "host/compile/condense.hpp"
#include "host/compile/formula_view.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// It reaches exactly 1 at the last point with any mass, so that no later one can be drawn.
Vector cumulative_of(const Vector& probabilities) {
  Vector sums(probabilities.size());
  std::partial_sum(probabilities.begin(), probabilities.end(), sums.begin());
  const double total = sums.back();
  std::ranges::replace(sums, total, 1.0);
  return sums;
}

/// The states that the constraint reads, in rising order.
std::vector<int> states_read(const Scenario& scenario) {
  const Geometry& geometry = scenario.geometry;
  std::set<int> reads;
  for (const Robot& robot : geometry.robots) {
    if (!geometry.obstacles.empty()) reads.insert(robot.position, robot.position + geometry.axes);
  }
  for (int state = 0; state < scenario.system.states(); ++state) {
    if (scenario.g_reads(state)) reads.insert(state);
  }
  return {reads.begin(), reads.end()};
}

/// Obstacles may overlap into one wall, so the longest useful move crosses all of them. A formula's
/// reach is unknown, and is taken to be that of the whole motion.
double diameter_of(const CompiledScenario& scenario) {
  HostMemory memory;
  const Scene scene = make_scene(scenario, memory);
  const std::span obstacles(scene.obstacles, scene.obstacle_count);
  double diameter = 0;
  for (int a = 0; !obstacles.empty() && a < scene.axes; ++a) {
    double low = kInfinity;
    double high = -kInfinity;
    for (const Obstacle& obstacle : obstacles) {
      low = std::min(low, obstacle.zone_centre[a] - obstacle.zone_half[a]);
      high = std::max(high, obstacle.zone_centre[a] + obstacle.zone_half[a]);
    }
    const double radius = std::ranges::max(scenario.geometry.robots, {}, &Robot::radius).radius;
    diameter = std::hypot(diameter, high - low + 2 * radius);
  }
  const Vector scales = scales_of(scenario.system, scenario.initial);
  for (int state = 0; state < scenario.system.states(); ++state) {
    if (scenario.g_reads(state)) diameter = std::max(diameter, scales[state]);
  }
  return diameter;
}

Lmpc make_problem(const CompiledScenario& scenario, int lanes, ProblemMemory& memory) {
  const Matrix& support = scenario.uncertainty.support;
  const Risk& risk = scenario.risk;
  const Mpc& mpc = scenario.mpc;
  Lmpc view{};
  static_cast<Model&>(view) = make_model(scenario, memory);
  view.constraint.diameter = diameter_of(scenario);
  view.horizon = mpc.horizon;
  view.lanes = lanes;
  view.delta = risk.delta;
  view.scales = memory.keep(scales_of(scenario.system, scenario.initial));
  view.condensed = condense(scenario, states_read(scenario), lanes, memory);
  view.convex_terminal = mpc.convex_terminal;
  view.max_steps = scenario.max_steps;
  view.max_length = scenario.max_length;
  view.effort = scenario.effort;

  view.ambiguity = make_ambiguity_set(risk.ambiguity, risk.beta, support.rows, support, memory);
  view.ambiguity.radius = risk.radius;
  view.confidence = make_confidence(risk.ambiguity, support, risk.confidence);
  view.initial_points = memory.keep(scenario.initial.values);
  view.initial_length = scenario.initial.rows;
  view.iterations = scenario.study.iterations;
  view.tolerance = mpc.tolerance;
  view.readmit = mpc.readmit;
  view.refine = mpc.refine;
  view.seed = scenario.study.seed;
  return view;
}

CompiledScenario with_long_horizon(CompiledScenario scenario) {
  constexpr int kLongest = 120;
  int& horizon = scenario.mpc.horizon;
  const int affordable = std::min(kLongest, limits::kPlanEntries / 4 / scenario.initial.columns);
  horizon =
      std::max(horizon, std::min(std::max(scenario.initial.rows - 1, 3 * horizon), affordable));
  return scenario;
}

}  // namespace

Vector scales_of(const System& system, const Matrix& points) {
  Vector scales(points.columns, 0);
  for (int i = 0; i < points.columns; ++i) {
    for (int t = 0; t < points.rows; ++t)
      scales[i] = std::max(scales[i], std::abs(points[t][i] - points[points.rows - 1][i]));
  }
  const double longest = *std::max_element(scales.begin(), scales.begin() + system.states());
  for (int i = 0; i < points.columns; ++i) {
    const int input = i - system.states();
    const double range = input < 0 ? system.state_max[i] - system.state_min[i]
                                   : system.input_max[input] - system.input_min[input];
    const double typical = input < 0 ? std::min(range, longest) / 4 : range / 2;
    if (std::isfinite(typical)) scales[i] = std::max(scales[i], typical);
    if (scales[i] == 0) scales[i] = 1;
  }
  return scales;
}

double rounding_unit(const Matrix& points) {
  const auto [low, high] = std::ranges::minmax(points.values);
  return rounding_unit(std::max(-low, high));
}

Model make_model(const Scenario& scenario, ProblemMemory& memory) {
  const System& system = scenario.system;
  Model view{};
  view.states = system.states();
  view.inputs = system.inputs();
  view.support = scenario.uncertainty.support.rows;
  view.point_size = view.width() + 1 + view.states;
  view.nonlinear = scenario.is_nonlinear();
  view.target = memory.keep(system.target);

  Matrix both(system.a.rows, view.width());
  for (int i = 0; i < both.rows; ++i) {
    std::copy_n(system.b[i], view.inputs, std::copy_n(system.a[i], view.states, both[i]));
  }
  view.dynamics = {memory.keep(both.values), view.states, view.width()};
  const std::vector<QuadraticCost::Term> terms = scenario.cost.terms();
  view.cost = {memory.keep(terms), static_cast<int>(terms.size()), memory.keep(system.rest())};
  const std::vector<int> reads = states_read(scenario);
  view.constraint = {make_scene(scenario, memory),   {},
                     static_cast<int>(reads.size()), memory.keep(reads),
                     scenario.varies_in_time(),      0};
  add_programs(scenario, reads, memory, view);
  return view;
}

Problems::Problems(const CompiledScenario& scenario, int lanes, ProblemMemory& memory)
    : usual(make_problem(scenario, lanes, memory)),
      longest(scenario.mpc.refine ? make_problem(with_long_horizon(scenario), lanes, memory)
                                  : usual) {}

Simulations::Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory) {
  const Problems problems(scenario, lanes, memory);
  const Uncertainty& uncertainty = scenario.uncertainty;
  const World world{{memory.keep(uncertainty.probabilities), uncertainty.support.rows},
                    memory.keep(cumulative_of(uncertainty.probabilities)),
                    uncertainty.initial_samples,
                    scenario.study.abort_on_collision,
                    scenario.study.seed};
  usual = {problems.usual, world};
  longest = {problems.longest, world};
}

}  // namespace drmpc
