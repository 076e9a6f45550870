#include "host/scenario/model_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "host/scenario/condense.hpp"

namespace drmpc {
namespace {

QuadraticCost make_cost(const Scenario& scenario, ProblemMemory& memory) {
  std::vector<QuadraticCost::Term> terms;
  const auto add_terms = [&](const Matrix& weight, int offset) {
    for (int i = 0; i < weight.rows; ++i) {
      for (int j = i; j < weight.rows; ++j) {
        if (weight[i][j] == 0) continue;
        terms.push_back({offset + i, offset + j, (i == j ? 1 : 2) * weight[i][j]});
      }
    }
  };
  add_terms(scenario.cost.q, 0);
  add_terms(scenario.cost.r, scenario.system.states());
  Vector origin = scenario.system.target;
  origin.resize(origin.size() + scenario.system.inputs());
  return {memory.keep(terms), static_cast<int>(terms.size()), memory.keep(origin)};
}

/// Where the shape's origin stands at each support point.
Matrix places_of(const Shape& shape, const Matrix& support) {
  Matrix places(support.rows, shape.shift.rows);
  for (int l = 0; l < support.rows; ++l) {
    for (int a = 0; a < places.columns; ++a) {
      places[l][a] = shape.centre[a] + std::inner_product(support[l], support[l] + support.columns,
                                                          shape.shift[a], 0.0);
    }
  }
  return places;
}

/// Fits the obstacle's zone round every place that it takes, with `margin` to spare.
void fit_zone(const Shape& shape, const Matrix& places, double margin, Obstacle& obstacle) {
  for (int a = 0; a < places.columns; ++a) {
    Vector corners{-shape.half[a] - shape.radius, shape.half[a] + shape.radius};
    if (!shape.edges.empty()) corners.clear();
    for (const Edge& edge : shape.edges) corners.push_back(edge.start[a]);
    const auto [back, front] = std::ranges::minmax(corners);
    double low = kInfinity;
    double high = -kInfinity;
    for (int l = 0; l < places.rows; ++l) {
      low = std::min(low, places[l][a] + back);
      high = std::max(high, places[l][a] + front);
    }
    obstacle.zone_centre[a] = (low + high) / 2;
    obstacle.zone_half[a] = (high - low) / 2 + margin;
  }
}

/// Obstacles may overlap into one wall, so the longest useful move crosses all their zones.
double diameter_of(const std::vector<Obstacle>& obstacles, const Geometry& geometry) {
  if (obstacles.empty()) return 0;
  const double radius = std::ranges::max(geometry.robots, {}, &Robot::radius).radius;
  double diameter = 0;
  for (int a = 0; a < geometry.axes; ++a) {
    double low = kInfinity;
    double high = -kInfinity;
    for (const Obstacle& obstacle : obstacles) {
      low = std::min(low, obstacle.zone_centre[a] - obstacle.zone_half[a]);
      high = std::max(high, obstacle.zone_centre[a] + obstacle.zone_half[a]);
    }
    diameter = std::hypot(diameter, high - low + 2 * radius);
  }
  return diameter;
}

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

/// It reaches exactly 1 at the last point with any mass, so that no later one can be drawn.
Vector cumulative_of(const Vector& probabilities) {
  Vector sums(probabilities.size());
  std::partial_sum(probabilities.begin(), probabilities.end(), sums.begin());
  const double total = sums.back();
  std::ranges::replace(sums, total, 1.0);
  return sums;
}

}  // namespace

LinearDynamics make_dynamics(const System& system, ProblemMemory& memory) {
  Matrix both(system.states(), system.states() + system.inputs());
  for (int i = 0; i < system.states(); ++i) {
    std::copy_n(system.b[i], system.inputs(), std::copy_n(system.a[i], system.states(), both[i]));
  }
  return {memory.keep(both.values), both.columns};
}

std::vector<int> states_read(const Geometry& geometry) {
  if (geometry.obstacles.empty()) return {};
  std::set<int> reads;
  for (const Robot& robot : geometry.robots) {
    reads.insert(robot.position, robot.position + geometry.axes);
  }
  return {reads.begin(), reads.end()};
}

Scene make_scene(const Scenario& scenario, ProblemMemory& memory) {
  const Geometry& geometry = scenario.geometry;
  const Risk& risk = scenario.risk;
  std::vector<Obstacle> obstacles;
  std::vector<Edge> edges;
  Vector places;
  for (const Shape& shape : geometry.obstacles) {
    Obstacle& obstacle = obstacles.emplace_back();
    std::ranges::copy(shape.half, obstacle.half);
    obstacle.radius = shape.radius;
    obstacle.first_edge = static_cast<int>(edges.size());
    obstacle.edge_count = static_cast<int>(shape.edges.size());
    edges.insert(edges.end(), shape.edges.begin(), shape.edges.end());
    const Matrix own = places_of(shape, scenario.uncertainty.support);
    places.insert(places.end(), own.values.begin(), own.values.end());
    fit_zone(shape, own, std::max(risk.clearance - risk.delta, 0.0), obstacle);
  }
  const std::vector<int> reads = states_read(geometry);
  return {.axes = geometry.axes,
          .support = scenario.uncertainty.support.rows,
          .robot_count = static_cast<int>(geometry.robots.size()),
          .obstacle_count = static_cast<int>(obstacles.size()),
          .read_count = static_cast<int>(reads.size()),
          .robots = memory.keep(geometry.robots),
          .obstacles = memory.keep(obstacles),
          .edges = memory.keep(edges),
          .places = memory.keep(places),
          .reads = memory.keep(reads),
          .measure = risk.measure,
          .clearance = risk.clearance,
          .diameter = diameter_of(obstacles, geometry)};
}

ProblemView make_problem(const Scenario& scenario, int lanes, ProblemMemory& memory) {
  const Uncertainty& uncertainty = scenario.uncertainty;
  const bool needs_distances = scenario.risk.ambiguity == Ambiguity::kWasserstein;
  return {
      .states = scenario.system.states(),
      .inputs = scenario.system.inputs(),
      .horizon = scenario.mpc.horizon,
      .support = uncertainty.support.rows,
      .lanes = lanes,
      .dynamics = make_dynamics(scenario.system, memory),
      .cost = make_cost(scenario, memory),
      .constraint = make_scene(scenario, memory),
      .condensed = condense(scenario, states_read(scenario.geometry), lanes, memory),
      .target = memory.keep(scenario.system.target),
      .ambiguity = scenario.risk.ambiguity,
      .beta = scenario.risk.beta,
      .delta = scenario.risk.delta,
      .radius = scenario.risk.radius,
      .distances = needs_distances ? memory.keep(distances_between(uncertainty.support)) : nullptr,
      .truth = memory.keep(uncertainty.probabilities),
      .cumulative = memory.keep(cumulative_of(uncertainty.probabilities)),
      .initial_points = memory.keep(scenario.mpc.initial.values),
      .initial_length = scenario.mpc.initial.rows,
      .initial_samples = uncertainty.initial_samples,
      .iterations = scenario.study.iterations,
      .max_steps = scenario.mpc.max_steps,
      .max_length = scenario.mpc.max_length,
      .tolerance = scenario.mpc.tolerance,
      .abort_on_collision = scenario.study.abort_on_collision,
      .effort = scenario.effort,
      .seed = scenario.study.seed};
}

}  // namespace drmpc
