// The [[robot]] and [[obstacle]] tables.
#include <algorithm>
#include <cmath>
#include <functional>

#include "host/document/formula_field.hpp"
#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

std::vector<Field> read_tables(const Field& field, int most) {
  field.require(!field || field.is_list(), "is not a list of tables; write each as [[{}]]",
                field.key().name());
  std::vector<Field> tables = field.items();
  field.require(std::ssize(tables) <= most, "is given {} times; give at most {}", tables.size(),
                most);
  return tables;
}

/// The polygon's edges, anticlockwise.
std::vector<Edge> read_edges(const Field& field) {
  const int count = static_cast<int>(field.required("the corners, in order").items().size());
  field.require(count >= 3 && count <= limits::kVertices, "has {} corners; give from 3 to {}",
                count, limits::kVertices);
  const Matrix corners = field.matrix({count, "corner"}, {2, "axis"});
  double area = 0;
  for (int i = 1; i + 1 < count; ++i) {
    area += (corners[i][0] - corners[0][0]) * (corners[i + 1][1] - corners[0][1]) -
            (corners[i][1] - corners[0][1]) * (corners[i + 1][0] - corners[0][0]);
  }
  std::vector<Edge> edges;
  for (int i = 0; i < count; ++i) {
    const double* from = corners[area < 0 ? (i + 1) % count : i];
    const double* to = corners[area < 0 ? i : (i + 1) % count];
    const double length = std::hypot(to[0] - from[0], to[1] - from[1]);
    field.require(length > 0, "has the corner x = {}, y = {} twice in a row; give each once", to[0],
                  to[1]);
    const Edge edge{
        {from[0], from[1]}, {(to[0] - from[0]) / length, (to[1] - from[1]) / length}, length};
    for (int j = 0; j < count; ++j) {
      const double x = corners[j][0] - from[0];
      const double y = corners[j][1] - from[1];
      field.require(
          area != 0 && x * edge.direction[1] - y * edge.direction[0] <= 1e-12 * std::hypot(x, y),
          "do not form a convex polygon; put them in order, or split the shape into convex "
          "obstacles");
    }
    edges.push_back(edge);
  }
  return edges;
}

Vector read_half_sides(const Field& field, Extent axes) {
  Vector half = field.required("the length of each side").vector(axes);
  for (double& side : half) {
    field.require(side >= 0, "has the side {}; give lengths that are 0 or more", side);
    side /= 2;
  }
  return half;
}

/// The edges of a box, whose sides may have zero length.
std::vector<Edge> box_edges(const Vector& centre, const Vector& half) {
  const double x = half[0];
  const double y = half[1];
  return {{{centre[0] - x, centre[1] - y}, {1, 0}, 2 * x},
          {{centre[0] + x, centre[1] - y}, {0, 1}, 2 * y},
          {{centre[0] + x, centre[1] + y}, {-1, 0}, 2 * x},
          {{centre[0] - x, centre[1] + y}, {0, -1}, 2 * y}};
}

/// Reads a robot's outline, which for a ball is a point. Returns whether the robot is a box or a
/// polygon.
bool read_body(const Field& table, const System& system, Robot& robot, Geometry& geometry) {
  const int choice = table["shape"].choice({"ball", "box", "polygon"});
  for (const auto& [key, belongs] : {std::pair{"radius", choice == 0},
                                     {"size", choice == 1},
                                     {"center", choice == 1},
                                     {"vertices", choice == 2}}) {
    table[key].require(!table[key] || belongs,
                       "does not apply to a {}; remove it, or change robot.shape",
                       table["shape"] ? table["shape"].text() : "ball");
  }
  table["shape"].require(choice == 0 || geometry.axes == 2,
                         "is only for robots in 2-D; use a ball");
  const Extent axes{2, "axis"};
  const std::vector<Edge> edges =
      choice == 2 ? read_edges(table["vertices"])
                  : box_edges(table["center"] ? table["center"].vector(axes) : Vector(2),
                              choice == 1 ? read_half_sides(table["size"], axes) : Vector(2));
  robot.first_edge = static_cast<int>(geometry.outlines.size());
  robot.edge_count = static_cast<int>(edges.size());
  for (const Edge& edge : edges) {
    robot.reach = std::max(robot.reach, std::hypot(edge.start[0], edge.start[1]));
    geometry.outlines.push_back(edge);
  }
  if (geometry.axes == 2) robot.position[2] = robot.position[0];
  if (const Field heading = table["heading"]) {
    heading.text();
    const int state = read_states(heading, system).front();
    heading.require(state != robot.position[0] && state != robot.position[1],
                    "is one of the robot's position states; give the state that is its angle");
    if (choice == 0) return false;
    robot.position[2] = state;
    robot.turn = 1;
  }
  return choice != 0;
}

/// Returns whether the robot is a box or a polygon.
bool add_robot(const Field& table, const System& system, Geometry& geometry) {
  table.with_keys(keys_of("robot"));
  const Field position = table["position"].required("the names of its 2 or 3 position states");
  const std::vector<int> states = read_states(position, system);
  const int axes = static_cast<int>(states.size());
  position.require(axes == 2 || axes == 3, "has {} names; give 2 or 3", axes);
  position.require(geometry.robots.empty() || axes == geometry.axes,
                   "has {} names; give {}, as the first robot has", axes, geometry.axes);
  geometry.axes = axes;
  Robot& robot = geometry.robots.emplace_back(Robot{{}, table["radius"].size_or(0)});
  std::ranges::copy(states, robot.position);
  return read_body(table, system, robot, geometry);
}

void read_robots(const Field& field, const System& system, Geometry& geometry) {
  geometry.robots.clear();
  geometry.outlines.clear();
  bool has_shapes = false;
  for (const Field& table : read_tables(field, limits::kRobots))
    has_shapes = add_robot(table, system, geometry) || has_shapes;
  if (!has_shapes) geometry.outlines.clear();
}

Matrix read_shift(const Field& field, Extent axes, int components) {
  if (!field) return {axes.count, components};
  if (components > 1 || field.is_list()) return field.matrix(axes, {components, "component of w"});
  return {axes.count, 1, field.number()};
}

/// `path_steps()` is as `steps_of_paths`.
Shape read_obstacle(const Field& root, const Field& table, int axis_count, int components,
                    const std::function<int()>& path_steps) {
  const Extent axes{axis_count, "axis of the robots' positions"};
  const Field kind = table["shape"].required(R"("box", "ball" or "polygon")");
  const int choice = kind.choice({"box", "ball", "polygon"});
  const bool is_box = choice == 0;
  const bool is_polygon = choice == 2;
  for (const auto& [key, belongs] : {std::pair{"center", !is_polygon},
                                     {"size", is_box},
                                     {"radius", choice == 1},
                                     {"vertices", is_polygon}}) {
    table[key].require(!table[key] || belongs, "does not apply to a {}; remove it", kind.text());
  }

  Shape shape{
      Vector(axis_count), Vector(axis_count), 0, {}, read_shift(table["shift"], axes, components)};
  if (table["velocity"]) shape.velocity = table["velocity"].vector(axes);
  if (is_polygon) {
    kind.require(axis_count == 2, "is a polygon, but the robots move in 3-D; use a box or a ball");
    shape.edges = read_edges(table["vertices"]);
    return shape;
  }
  const Field center = table["center"];
  if (center.is_list() && has_formula(*center.node())) {
    read_path(root, center, path_steps(), shape);
  } else if (!table["tracks"]) {
    shape.centre = center.required("where the obstacle stands when w is 0").vector(axes);
  }
  if (!is_box) {
    shape.radius = table["radius"].required("the ball's radius").size_or(0);
    return shape;
  }
  shape.half = read_half_sides(table["size"], axes);
  return shape;
}

}  // namespace

void reread_shapes(const Field& root, const System& system, Geometry& geometry) {
  if (root["robot"]) read_robots(root["robot"], system, geometry);
  const std::vector<Field> tables = root["obstacle"].items();
  root["obstacle"].require(!root["obstacle"] || tables.size() == geometry.obstacles.size(),
                           "does not have a table for each obstacle; remove it");
  for (std::size_t o = 0; o < tables.size(); ++o) {
    Shape& shape = geometry.obstacles[o];
    Shape own = read_obstacle(root, tables[o], geometry.axes, shape.shift.columns,
                              [&] { return shape.path.rows - 1; });
    own.source = shape.source;
    own.walk_source = shape.walk_source;
    own.tracks = shape.tracks;
    shape = std::move(own);
  }
}

Geometry read_geometry(const Field& root, const System& system, const Uncertainty& uncertainty,
                       Use use) {
  Geometry geometry;
  std::size_t separations = 0;
  read_robots(root["robot"], system, geometry);
  for (const Field& table : read_tables(root["obstacle"], limits::kObstacles)) {
    table.require(!geometry.robots.empty(),
                  "has nothing to hit; add a [[robot]] with its position");
    table.with_keys(keys_of("obstacle"));
    const Field own = table["uncertainty"];
    if (own) {
      geometry.sources.push_back(read_uncertainty(own, use));
      geometry.sources.back().obstacle = static_cast<int>(geometry.obstacles.size());
    }
    const Matrix& support = (own ? geometry.sources.back() : uncertainty).support;
    Shape& shape = geometry.obstacles.emplace_back(read_obstacle(
        root, table, geometry.axes, support.columns, [&] { return steps_of_paths(root, system); }));
    if (own) shape.source = static_cast<int>(geometry.sources.size());
    read_motion(table, geometry.axes, use, shape);
    separations += geometry.robots.size() * support.rows;
  }
  root["obstacle"].require(separations <= limits::kSeparations,
                           "makes {} combinations of robot, obstacle and support point; keep them "
                           "to {}",
                           separations, limits::kSeparations);
  return geometry;
}

}  // namespace drmpc
