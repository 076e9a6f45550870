// One case of a scenario file, read and checked.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/scenario/matrix.hpp"
#include "kernels/problem.hpp"

namespace drmpc {

struct System {
  std::vector<std::string> state_names;
  std::vector<std::string> input_names;
  Matrix a;
  Matrix b;
  Vector start;
  Vector target;
  Vector state_min;
  Vector state_max;
  Vector input_min;
  Vector input_max;

  int states() const { return static_cast<int>(state_names.size()); }
  int inputs() const { return static_cast<int>(input_names.size()); }
};

struct Weights {
  Matrix q;
  Matrix r;
};

/// By default a deterministic problem: one support point, at 0.
struct Uncertainty {
  Matrix support{1, 1};  ///< A row for each point.
  Vector probabilities{1};
  int initial_samples = 0;
};

/// A box, ball or polygon, of which `half`, `radius` or `edges` is set.
struct Shape {
  Vector centre;
  Vector half;
  double radius = 0;
  std::vector<Edge> edges;  ///< Relative to `centre`.
  Matrix shift;             ///< [axis][component of w]
};

struct Geometry {
  int axes = 2;
  std::vector<Robot> robots;
  std::vector<Shape> obstacles;
};

struct Risk {
  Ambiguity ambiguity = Ambiguity::kTotalVariation;
  double beta = 1;
  double delta = 0;
  double radius = 0;
  double clearance = 0;
  Measure measure = Measure::kDistance;
};

struct Mpc {
  int horizon = 1;
  double tolerance = 0;
  int max_steps = 0;
  int max_length = 0;  ///< The most points in a stored trajectory.
  Matrix initial;      ///< A row for each step: the state, then the input. The last is the target.
};

struct StudySettings {
  int iterations = 1;
  int sequences = 1;
  int keep = 0;  ///< At most `sequences`.
  std::uint64_t seed = 0;
  bool abort_on_collision = false;

  bool operator==(const StudySettings&) const = default;
};

struct Scenario {
  std::string title;
  System system;
  Weights cost;
  Uncertainty uncertainty;
  Geometry geometry;
  Risk risk;
  Mpc mpc;
  Effort effort;
  StudySettings study;

  bool is_constrained() const { return !geometry.obstacles.empty(); }
};

}  // namespace drmpc
