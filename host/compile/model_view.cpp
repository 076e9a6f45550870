#include "host/compile/model_view.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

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

/// The bounds of Weissman et al. for total variation, of Dvoretzky, Kiefer and Wolfowitz for a
/// scalar w, and of Agrawal for KL.
RadiusRule radius_rule(const Risk& risk, const Matrix& support, const Vector& distances) {
  const int size = support.rows;
  if (risk.confidence == 0 || size == 1) return {false, risk.radius, 0};
  const double surprise = -std::log1p(-risk.confidence);
  if (risk.ambiguity == Ambiguity::kKl) {
    // Newton's method falls steadily to the root above 1 of s - 1 - ln s = share.
    const double share = surprise / (size - 1);
    double s = 4 + 2 * share;
    for (int pass = 0; pass < 60 && s > 1; ++pass) s -= (s - 1 - std::log(s) - share) * s / (s - 1);
    return {true, std::max(s, 1.0) * (size - 1), surprise};
  }
  const bool by_distance = risk.ambiguity == Ambiguity::kWasserstein;
  const double log_subsets = by_distance && support.columns == 1
                                 ? std::numbers::ln2
                                 : size * std::numbers::ln2 + std::log1p(-std::exp2(1 - size));
  return {true,
          (by_distance ? std::ranges::max(distances) : 1) * std::sqrt((log_subsets + surprise) / 2),
          surprise};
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

}  // namespace

Vector distances_between(const Matrix& support) {
  Matrix distances(support.rows, support.rows);
  for (int i = 0; i < support.rows; ++i) {
    for (int j = 0; j < support.rows; ++j) {
      for (int c = 0; c < support.columns; ++c) {
        distances[i][j] = std::hypot(distances[i][j], support[i][c] - support[j][c]);
      }
    }
  }
  return distances.values;
}

std::vector<int> order_on_a_line(const Matrix& support) {
  std::vector<int> order(support.columns == 1 ? support.rows : 0);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int l) { return std::pair(support[l][0], l); });
  return order;
}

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

std::size_t SequenceMemory::bytes_for(const ProblemView& problem, const ProblemView& longest) {
  Carver memory;
  carve_sequence(problem, memory);
  carve_workspace(longest, memory);
  return memory.used();
}

SequenceMemory::SequenceMemory(const ProblemView& problem, const ProblemView& longest)
    : block(bytes_for(problem, longest)) {
  Carver memory(block.data());
  sequence = carve_sequence(problem, memory);
  work = carve_workspace(longest, memory);
}

ProblemView make_model(const Scenario& scenario, ProblemMemory& memory) {
  const System& system = scenario.system;
  ProblemView view{};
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

ProblemView make_problem(const CompiledScenario& scenario, int lanes, ProblemMemory& memory) {
  const Uncertainty& uncertainty = scenario.uncertainty;
  const Risk& risk = scenario.risk;
  const Mpc& mpc = scenario.mpc;
  ProblemView view = make_model(scenario, memory);
  view.horizon = mpc.horizon;
  view.lanes = lanes;
  view.scales = memory.keep(scales_of(scenario.system, scenario.initial));
  view.constraint.diameter = diameter_of(scenario);
  view.condensed = condense(scenario, states_read(scenario), lanes, memory);

  view.ambiguity = risk.ambiguity;
  view.beta = risk.beta;
  view.delta = risk.delta;
  Vector distances;
  if (risk.ambiguity == Ambiguity::kWasserstein) {
    distances = distances_between(uncertainty.support);
    view.distances = memory.keep(distances);
    const std::vector<int> order = order_on_a_line(uncertainty.support);
    if (!order.empty()) view.support_order = memory.keep(order);
  }
  view.radius = radius_rule(risk, uncertainty.support, distances);
  view.truth = memory.keep(uncertainty.probabilities);
  view.cumulative = memory.keep(cumulative_of(uncertainty.probabilities));

  view.initial_points = memory.keep(scenario.initial.values);
  view.initial_length = scenario.initial.rows;
  view.initial_samples = uncertainty.initial_samples;
  view.iterations = scenario.study.iterations;
  view.max_steps = scenario.max_steps;
  view.max_length = scenario.max_length;
  view.tolerance = mpc.tolerance;
  view.rounding = rounding_unit(scenario.initial);
  view.abort_on_collision = scenario.study.abort_on_collision;
  view.convex_terminal = mpc.convex_terminal;
  view.readmit = mpc.readmit;
  view.refine = mpc.refine;
  view.effort = scenario.effort;
  view.seed = scenario.study.seed;
  return view;
}

ProblemView make_long_problem(CompiledScenario scenario, int lanes, ProblemMemory& memory) {
  constexpr int kLongest = 120;
  Mpc& mpc = scenario.mpc;
  const int affordable = std::min(kLongest, limits::kPlanEntries / 4 / scenario.initial.columns);
  mpc.horizon = std::max(
      mpc.horizon, std::min(std::max(scenario.initial.rows - 1, 3 * mpc.horizon), affordable));
  return make_problem(scenario, lanes, memory);
}

}  // namespace drmpc
