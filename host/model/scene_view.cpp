// Robots and obstacles, laid out for the kernels. Over a box of w, an obstacle covers its own shape
// swept along each column of its shift, which is again convex.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/model/constraint_view.hpp"
#include "host/model/zone_tree.hpp"
#include "host/support/eigen.hpp"
#include "kernels/model/neighbours.hpp"

namespace drmpc {
namespace {

/// Whether the swept shape is a polygon. If not it is a rounded box, which in space may be larger
/// than it.
bool needs_edges(const Shape& shape, const Boxes& boxes) {
  bool is_slanted = false;
  for (int c = 0; shape.shift.rows == 2 && c < shape.shift.columns; ++c)
    is_slanted = is_slanted || (shape.shift[0][c] != 0 && shape.shift[1][c] != 0);
  return !shape.edges.empty() || (is_slanted && !boxes.are_points());
}

/// The Minkowski sum of convex polygons has all their edges, in order of direction. `half` is the
/// box's half widths, and the sum is centred on the shape. Edges of no length are kept: they close
/// the ends of a thin one.
std::vector<Edge> swept_edges(const Shape& shape, const Vector& half) {
  std::vector<Edge> edges = shape.edges;
  double corner[2]{0, 0};  // Where the edges start: the lowest, and of those the leftmost.
  const auto is_lower = [](const Edge& a, const Edge& b) {
    return std::pair(a.start[1], a.start[0]) < std::pair(b.start[1], b.start[0]);
  };
  if (!edges.empty()) std::ranges::copy(std::ranges::min_element(edges, is_lower)->start, corner);
  const auto points_up = [](double x, double y) { return y > 0 || (y == 0 && x > 0); };
  const auto add_segment = [&](double x, double y, double reach) {
    const double length = std::hypot(x, y) * (points_up(x, y) ? 1 : -1);
    if (length == 0) return;
    for (const double side : {1, -1})
      edges.push_back({{}, {side * x / length, side * y / length}, 2 * reach * std::abs(length)});
    corner[0] -= std::copysign(reach, length) * x;
    corner[1] -= std::copysign(reach, length) * y;
  };
  if (edges.empty()) {
    add_segment(1, 0, shape.half[0]);
    add_segment(0, 1, shape.half[1]);
  }
  for (int c = 0; c < shape.shift.columns; ++c)
    add_segment(shape.shift[0][c], shape.shift[1][c], half[c]);
  std::ranges::stable_sort(edges, {}, [&](const Edge& edge) {
    const auto [x, y] = edge.direction;
    return points_up(x, y) ? std::pair(0, std::atan2(std::abs(y), x))
                           : std::pair(1, std::atan2(std::abs(y), -x));
  });
  for (Edge& edge : edges) {
    for (int a = 0; a < 2; ++a)
      edge.start[a] = std::exchange(corner[a], corner[a] + edge.length * edge.direction[a]);
  }
  return edges;
}

/// Adds the obstacle's place, and any edges, for each box.
Obstacle lay_out(const Shape& shape, const Boxes& boxes, double margin, bool is_body,
                 Vector& places, std::vector<Edge>& edges) {
  const int axes = shape.shift.rows;
  const int stride = is_body ? 3 : axes;
  const bool are_points = boxes.are_points();
  const bool has_edges = is_body || needs_edges(shape, boxes);
  Obstacle obstacle{shape.radius, static_cast<int>(edges.size()),   0, {},
                    {},           {kInfinity, kInfinity, kInfinity}};
  std::ranges::copy(shape.velocity, obstacle.velocity);
  obstacle.is_fixed = shape.is_shifted() ? 0 : 1;
  Vector low(axes, kInfinity);
  Vector high(axes, -kInfinity);
  Vector middle(boxes.low.columns);
  Vector half(boxes.low.columns);
  for (int l = 0; l < boxes.low.rows; ++l) {
    for (int c = 0; c < boxes.low.columns; ++c) {
      middle[c] = std::midpoint(boxes.low[l][c], boxes.high[l][c]);
      half[c] = boxes.high[l][c] - middle[c];
    }
    const std::vector<Edge> own =
        has_edges && (!are_points || shape.edges.empty()) ? swept_edges(shape, half) : shape.edges;
    edges.insert(edges.end(), own.begin(), own.end());
    obstacle.edge_count = static_cast<int>(own.size());
    Vector place(std::size_t{2} * stride);
    for (int a = 0; a < axes; ++a) {
      place[a] =
          shape.centre[a] + std::inner_product(middle.begin(), middle.end(), shape.shift[a], 0.0);
      double& reach = place[stride + a] = shape.half[a];
      for (int c = 0; c < boxes.low.columns; ++c) reach += std::abs(shape.shift[a][c]) * half[c];
      Vector extent = has_edges ? Vector() : Vector{-reach, reach};
      for (const Edge& edge : own) extent.push_back(edge.start[a]);
      low[a] = std::min(low[a], place[a] + std::ranges::min(extent));
      high[a] = std::max(high[a], place[a] + std::ranges::max(extent));
    }
    places.insert(places.end(), place.begin(), place.end());
  }
  for (int a = 0; a < axes; ++a) {
    obstacle.zone_centre[a] = (low[a] + high[a]) / 2;
    obstacle.zone_half[a] = (high[a] - low[a]) / 2 + shape.radius + margin;
  }
  return obstacle;
}

/// The furthest that w can move one of the source's obstacles.
double travel_of_w(const Scenario& scenario, int source, const Boxes& boxes) {
  double furthest = 0;
  for (const Shape& shape : scenario.geometry.obstacles) {
    double travel = 0;
    for (int a = 0; shape.source == source && a < shape.shift.rows; ++a) {
      double along = 0;
      for (int c = 0; c < shape.shift.columns; ++c) {
        along += std::abs(shape.shift[a][c]) *
                 (as_eigen(boxes.high).col(c).maxCoeff() - as_eigen(boxes.low).col(c).minCoeff());
      }
      travel = std::hypot(travel, along);
    }
    furthest = std::max(furthest, travel);
  }
  return furthest;
}

Scene scene_of(const Scenario& scenario, std::span<const Shape* const> shapes, const Boxes& boxes,
               double travel, bool swept, ProblemMemory& memory) {
  const Geometry& geometry = scenario.geometry;
  const Risk& risk = scenario.risk;
  std::vector<Obstacle> obstacles;
  std::vector<Edge> edges = geometry.outlines;
  Vector places;
  const bool has_paths =
      std::ranges::any_of(shapes, [](const Shape* shape) { return shape->path.rows > 0; });
  for (const Shape* shape : shapes) {
    Obstacle& own =
        obstacles.emplace_back(lay_out(*shape, boxes, std::max(risk.clearance - risk.delta, 0.0),
                                       geometry.has_bodies(), places, edges));
    if (!has_paths) continue;
    Matrix track(std::max(shape->path.rows, 1), geometry.scene_axes());
    for (int t = 0; t < shape->path.rows; ++t) std::copy_n(shape->path[t], geometry.axes, track[t]);
    own.track = memory.keep(track.values);
    own.last_step = track.rows - 1;
  }
  return {.axes = geometry.scene_axes(),
          .support = boxes.low.rows,
          .robot_count = obstacles.empty() ? 0 : static_cast<int>(geometry.robots.size()),
          .obstacle_count = static_cast<int>(obstacles.size()),
          .time_slot = scenario.system.states() + scenario.system.inputs(),
          .moving = scenario.has_moving_obstacle(),
          .swept = swept,
          .has_bodies = geometry.has_bodies(),
          .tracked = has_paths,
          .measure = risk.measure,
          .robots = memory.keep(geometry.robots),
          .obstacles = memory.keep(obstacles),
          .edges = memory.keep(edges),
          .places = memory.keep(places),
          .clearance = risk.clearance,
          .tree = make_zone_tree(obstacles, geometry.axes, memory),
          .travel_of_w = travel,
          .distant_g = std::min(risk.delta, risk.clearance) - travel};
}

}  // namespace

Scene make_scene(const Scenario& scenario, int source, const Boxes& boxes, bool swept,
                 ProblemMemory& memory) {
  std::vector<const Shape*> shapes;
  for (const Shape& shape : scenario.geometry.obstacles) {
    if (shape.source == source) shapes.push_back(&shape);
  }
  return scene_of(scenario, shapes, boxes, travel_of_w(scenario, source, boxes), swept, memory);
}

Scene make_mover_scene(const Scenario& scenario, std::span<const Shape* const> movers, bool swept,
                       ProblemMemory& memory) {
  std::vector<Shape> still;
  std::vector<const Shape*> shapes;
  still.reserve(movers.size());
  for (const Shape* mover : movers) {
    const int axes = scenario.geometry.axes;
    shapes.push_back(&still.emplace_back(
        Shape{Vector(axes), mover->half, mover->radius, mover->edges, Matrix(axes, 1)}));
  }
  const Matrix origin(1, 1);
  Scene scene = scene_of(scenario, shapes, {origin, origin}, 0, swept, memory);
  scene.moving = false;
  scene.tree = {};
  return scene;
}

Scene make_neighbour_scene(const Scenario& scenario, bool swept, ProblemMemory& memory) {
  const Geometry& geometry = scenario.geometry;
  std::vector<Obstacle> others;
  others.reserve(geometry.others.size());
  for (const Matrix& places : geometry.others)
    others.push_back(tracked_ball({memory.keep(places.values), places.columns, places.rows},
                                  scenario.least_distance()));
  Robot point{{}, 0};
  std::ranges::copy(geometry.robots[0].position, point.position);
  const std::size_t most = std::max<std::size_t>(others.size(), kMostActiveNeighbours);
  return {.axes = geometry.axes,
          .support = 1,
          .robot_count = 1,
          .obstacle_count = static_cast<int>(others.size()),
          .time_slot = scenario.system.width(),
          .moving = true,
          .swept = swept,
          .has_bodies = false,
          .tracked = true,
          .measure = Measure::kSignedDistance,
          .robots = memory.keep(std::vector{point}),
          .obstacles = memory.keep(others),
          .edges = nullptr,
          .places = memory.keep(Vector(most * 2 * geometry.axes)),
          .clearance = scenario.risk.delta};
}

}  // namespace drmpc
