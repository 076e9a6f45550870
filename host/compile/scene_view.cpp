// Robots and obstacles, laid out for the kernels.
#include <algorithm>
#include <numeric>

#include "host/compile/model_view.hpp"

namespace drmpc {
namespace {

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

}  // namespace

Scene make_scene(const Scenario& scenario, ProblemMemory& memory) {
  const Geometry& geometry = scenario.geometry;
  const Risk& risk = scenario.risk;
  std::vector<Obstacle> obstacles;
  std::vector<Edge> edges;
  Vector places;
  for (const Shape& shape : geometry.obstacles) {
    Obstacle& obstacle = obstacles.emplace_back();
    std::ranges::copy(shape.half, obstacle.half);
    std::ranges::copy(shape.velocity, obstacle.velocity);
    obstacle.radius = shape.radius;
    obstacle.first_edge = static_cast<int>(edges.size());
    obstacle.edge_count = static_cast<int>(shape.edges.size());
    edges.insert(edges.end(), shape.edges.begin(), shape.edges.end());
    const Matrix own = places_of(shape, scenario.uncertainty.support);
    places.insert(places.end(), own.values.begin(), own.values.end());
    fit_zone(shape, own, std::max(risk.clearance - risk.delta, 0.0), obstacle);
  }
  return {.axes = geometry.axes,
          .support = scenario.uncertainty.support.rows,
          .robot_count = obstacles.empty() ? 0 : static_cast<int>(geometry.robots.size()),
          .obstacle_count = static_cast<int>(obstacles.size()),
          .time_slot = scenario.system.states() + scenario.system.inputs(),
          .moving = scenario.has_moving_obstacle(),
          .robots = memory.keep(geometry.robots),
          .obstacles = memory.keep(obstacles),
          .edges = memory.keep(edges),
          .places = memory.keep(places),
          .measure = risk.measure,
          .clearance = risk.clearance};
}

}  // namespace drmpc
