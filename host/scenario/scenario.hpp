// One case of a scenario file, as the user wrote it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/formula/graph.hpp"
#include "host/scenario/key.hpp"
#include "host/scenario/uncertainty.hpp"
#include "host/support/matrix.hpp"
#include "kernels/ocp/problem.hpp"
#include "kernels/risk/sets.hpp"

namespace drmpc {

struct System {
  std::vector<std::string> state_names;
  std::vector<std::string> input_names;
  Matrix a;  ///< Empty, like `b`, if the dynamics are formulas. Compiling fills both if those are
             ///< linear.
  Matrix b;
  Vector c;       ///< x+ = A x + B u + c
  double dt = 0;  ///< With rates.
  int substeps = 1;
  Vector start;
  Vector target;
  std::vector<int> free_states;  ///< Those that the target leaves out. Compiling fills them in.
  /// Empty if it is left out. Compiling finds it, and then measures all inputs from it.
  Vector target_input;
  Vector state_min;
  Vector state_max;
  Vector input_min;
  Vector input_max;
  Vector typical;  ///< How far each state and input is likely to move. Compiling sets it.

  int states() const { return static_cast<int>(state_names.size()); }
  int inputs() const { return static_cast<int>(input_names.size()); }
  /// From the start to the target.
  double distance() const;
  /// Such as "x = 1, v = 0", of the states and then the inputs.
  std::string point_text(const Vector& point) const;
  /// Entry `i` of a point, as the user knows it.
  double as_given(int i, double value) const {
    const int input = i - states();
    return input < 0 || input >= std::ssize(target_input) ? value : value + target_input[input];
  }
  /// The point of waiting: the target, with no input.
  Vector rest() const {
    Vector point = target;
    point.resize(state_names.size() + input_names.size());
    return point;
  }
};

struct Weights {
  Matrix q;
  Matrix r;

  std::vector<QuadraticCost::Term> terms() const;
  /// Whether both are there, and positive definite.
  bool is_definite() const;
};

/// The graph's variables are the states, the inputs, the time and the components of w.
struct Formulas {
  Graph graph;
  std::vector<Expression> next;  ///< For each state, or empty.
  std::vector<Expression> rate;  ///< Likewise.
  std::optional<Expression> stage;
  bool counts_steps = false;  ///< Whether the cost is minimum time.
  std::vector<Expression> g;
};

/// A box, ball or polygon, of which `half`, `radius` or `edges` is set.
struct Shape {
  Vector centre;
  Vector half;
  double radius = 0;
  std::vector<Edge> edges;  ///< Relative to `centre`.
  Matrix shift;             ///< [axis][component of w]
  Vector velocity = {};     ///< Empty if it stands still.
  int source = 0;           ///< Of the w that moves it.
};

struct Geometry {
  int axes = 2;
  std::vector<Robot> robots;
  std::vector<Shape> obstacles;
  std::vector<Uncertainty> sources;  ///< The obstacles' own, which are numbered from 1.
};

/// In the order of `Ambiguity`.
std::vector<std::string_view> ambiguity_names();

struct Risk {
  Ambiguity ambiguity = Ambiguity::kTotalVariation;
  double beta = 1;
  double delta = 0;
  double radius = 0;
  double confidence = 0;  ///< If above 0, it sets the radius.
  double clearance = 0;
  Measure measure = Measure::kDistance;
  bool between_steps = false;
  bool within_bins = false;
  std::optional<double> separation;
  double collision = kFormulaCollision;  ///< A formula above this is one.
};

inline constexpr double kUsualTolerance = 0.01;

struct Mpc {
  int horizon = 1;
  double tolerance = 0;
  int max_steps = 0;  ///< 0 if it is left to its default.
  bool convex_terminal = false;
  bool readmit = false;
  bool refine = false;
  Matrix initial_inputs = {};  ///< Empty if they are to be found.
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
  Key key;  ///< Of the whole, for errors.
  std::string title;
  System system;
  Weights cost;
  Uncertainty uncertainty;
  Geometry geometry;
  Formulas formulas;
  Risk risk;
  Mpc mpc;
  Effort effort;
  StudySettings study;

  /// Source 0 is `uncertainty`.
  int sources() const { return 1 + static_cast<int>(geometry.sources.size()); }
  const Uncertainty& source(int number) const {
    return number == 0 ? uncertainty : geometry.sources[number - 1];
  }
  Uncertainty& source(int number) {
    return number == 0 ? uncertainty : geometry.sources[number - 1];
  }
  /// Those that have a constraint, and more than one support point.
  int uncertain_sources() const;
  bool is_constrained() const {
    return !geometry.obstacles.empty() || !formulas.g.empty() || risk.separation;
  }
  bool is_nonlinear() const { return system.a.rows == 0 || cost.q.rows == 0; }
  /// Whether a formula of g reads this variable of the graph.
  bool g_reads(Expression variable) const {
    return !formulas.g.empty() && formulas.graph.used_by(formulas.g)[variable];
  }
  /// Whether a shift or a formula reads this component of a source's w.
  bool reads_component(int number, int component) const;
  bool has_moving_obstacle() const {
    return std::ranges::any_of(geometry.obstacles,
                               [](const Shape& shape) { return !shape.velocity.empty(); });
  }
  bool varies_in_time() const {
    return has_moving_obstacle() || g_reads(system.states() + system.inputs());
  }
};

}  // namespace drmpc
